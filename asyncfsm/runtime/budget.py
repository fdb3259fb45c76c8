"""Divides one memory bound among processes, graphs and jobs, by arithmetic alone.

`Admission` makes jobs wait for their part, and the watchdog measures what is really held.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from asyncfsm.errors import InputError
from asyncfsm.query.resources import size_text

MEGABYTE = 1 << 20
COORDINATOR_BYTES = 32 * MEGABYTE  # the interpreter with its imports
WORKER_BYTES = 20 * MEGABYTE  # the same for a worker, with its tasks and results
LEAST_ALLOWANCE = 8 * MEGABYTE  # the least that a job gets in the coordinator
ROOM_FOR_WORK = 16 * MEGABYTE  # With less than this for each worker, fewer workers do better.

# Jobs get this share of the spare memory. The rest covers what they miss, such as fragmentation.
_GIVEN_OUT = 0.7
_LIGHT_KEPT_BYTES = MEGABYTE // 2  # A job that keeps more than this leaves room for lighter ones.
_LEFT_PER_KEPT_BYTE, _MOST_LEFT = 8, 1 / 16  # The most is a share of what the processes leave.
_RESULT_COPIES = 3  # at any one stage, from being made in a worker to being written
_WORTH_PAGING = 1.5  # The graph stays on disk if that allows this many times the workers.


@dataclass(eq=False)
class Claim:
    """The least memory that a job needs, and the workers and allowances that it is given."""

    graph: str
    graph_bytes: int
    working_bytes: int = 0  # in each worker
    own_bytes: int = LEAST_ALLOWANCE  # in the coordinator
    kept_bytes: int = 0  # the part of `own_bytes` that a paused job keeps
    result_bytes: int = 0  # the most that one task returns, where that is much
    is_job: bool = True  # Only jobs get a part of the spare memory.
    paging_bytes: int | None = None  # more in each worker, if the graph stays on disk
    partition_bytes: int = 0  # of all partitions; they count if the workers are on this machine
    is_paged: bool = False
    workers: int = 0
    allowance: int = 0
    worker_allowance: int = 0

    @property
    def mapped_bytes(self) -> int:
        return 0 if self.is_paged else self.graph_bytes

    @property
    def worker_bytes(self) -> int:
        paging = (self.paging_bytes or 0) if self.is_paged else 0
        return self.working_bytes + paging + _RESULT_COPIES * self.result_bytes

    def bytes_on(self, workers: int) -> int:
        return (
            self.own_bytes + workers * self.worker_bytes + (self.partition_bytes if workers else 0)
        )


class Budget:
    def __init__(
        self,
        bound: int,
        *,
        reserve: int = 0,
        worker_reserve: int = 0,
        shared: bool = False,
        can_page: bool = False,
    ) -> None:
        """A reserve is extra memory for a process. A `shared` budget serves many jobs in turn."""
        self.bound = bound
        self.workers = 0
        self._fixed = COORDINATOR_BYTES + reserve
        self._worker_bytes = WORKER_BYTES + worker_reserve
        self.shared = shared
        self._can_page = can_page
        self._claims: list[Claim] = []
        self._started: set[Claim] = set()  # the jobs that are running or paused
        self._kept_bytes = 0  # if all of those were paused
        self._largest_turn = 0  # the most that one of them would then need to go on

    def least(self, workers: int, claim: Claim, used: int | None = None) -> int:
        """The least bound for `workers` processes and this job alone, on `used` of them."""
        job = claim.mapped_bytes + claim.bytes_on(workers if used is None else used)
        return self._fixed + workers * self._worker_bytes + job

    def affordable_workers(self, most: int, claim: Claim) -> int:
        """How many workers to run for this job, when the user has not said. At least one."""
        each = self._worker_bytes + max(claim.worker_bytes, ROOM_FOR_WORK)
        room = self.bound - self.least(0, claim)
        if self.shared:
            room //= 2  # for graphs and jobs to come
        return max(1, min(most, room // each))

    def choose_workers(self, most: int, claim: Claim) -> int:
        """Like `affordable_workers`, but leave the graph on disk if that allows many more."""
        self._page_if_needed(1, claim)
        if paged := self._paged(claim):
            gain = self.affordable_workers(most, paged) / self.affordable_workers(most, claim)
            claim.is_paged |= gain >= _WORTH_PAGING
        return self.affordable_workers(most, claim)

    def _paged(self, claim: Claim) -> Claim | None:
        is_possible = self._can_page and claim.paging_bytes is not None
        return replace(claim, is_paged=True) if is_possible else None

    def _page_if_needed(self, workers: int, claim: Claim, used: int | None = None) -> None:
        if paged := self._paged(claim):
            enough = max(self.bound, self.least(workers, paged, used))
            claim.is_paged |= self.least(workers, claim, used) > enough

    def require(self, workers: int, claim: Claim, used: int | None = None) -> None:
        """Refuse a job that does not fit, even with its graph on disk."""
        self._page_if_needed(workers, claim, used)
        least = self.least(workers, claim, used)
        if self.shared:  # It is of no use without room for the process that reads a graph.
            least = max(least, self.least(workers, Claim("", 0, own_bytes=WORKER_BYTES)))
        if least > self.bound:
            count = {0: "remote workers", 1: "one worker"}.get(workers, f"{workers} workers")
            message = f"a memory bound of {size_text(self.bound)} is too small: with {count}"
            raise InputError(f"{message} the least that would do is {size_text(least)}", "memory")

    def may_start(self, claim: Claim) -> bool:
        """Whether every job could still get a turn, whatever the paused ones keep.

        This is the banker's rule, and the reason why jobs never wait for each other in a circle.
        """
        if claim in self._started or not self._started:
            return True
        turn = self._turn_bytes(claim)
        if claim.is_job:  # There is also room for a process that reads the next job's graph.
            turn = max(turn, self._largest_turn, WORKER_BYTES if self.shared else 0)
        # Endless jobs never give back what they keep, so each leaves some for lighter ones.
        excess = max(0, claim.kept_bytes - _LIGHT_KEPT_BYTES)
        left = min(_LEFT_PER_KEPT_BYTE * excess, int(self._all_room() * _MOST_LEFT))
        return claim.kept_bytes + turn + left <= self.room_for_a_turn()

    def room_for_a_turn(self) -> int:
        """What would be spare if every job were paused."""
        return self._all_room() - self._kept_bytes

    def would_fit(self, claim: Claim, paused: Collection[Claim]) -> bool:
        """Whether there would be room for the claim if these running jobs were paused."""
        running = [each for each in self._claims if each not in paused]
        return self._room_for_workers(claim, running) >= min(self.workers, 1) * claim.worker_bytes

    def admit(self, claim: Claim) -> bool:
        """Give a new or paused job as many workers as fit. Returns False if it has to wait."""
        if not self.would_fit(claim, ()):
            return False
        claim.workers = self._fitting(claim, self._room_for_workers(claim, self._claims))
        self._claims.append(claim)
        if claim.is_job:
            self._started.add(claim)
        self._recount()
        return True

    def widen(self, claim: Claim) -> bool:
        """Give a running job more workers, if there is room now. Returns whether there was."""
        if claim.workers == self.workers:
            return False
        room = self._spare(self._claims) + claim.workers * claim.worker_bytes
        before, claim.workers = claim.workers, self._fitting(claim, room)
        self._divide()
        return claim.workers > before

    def pause(self, claim: Claim) -> None:
        self._claims.remove(claim)
        self._divide()

    def release(self, claim: Claim) -> None:
        """Forget a claim, whether it is running, paused or has never started."""
        self._claims = [each for each in self._claims if each is not claim]
        self._started.discard(claim)
        self._recount()

    def _all_room(self) -> int:
        return self.bound - self._fixed - self.workers * self._worker_bytes

    def _turn_bytes(self, claim: Claim) -> int:
        return claim.mapped_bytes + claim.bytes_on(min(self.workers, 1)) - claim.kept_bytes

    def _fitting(self, claim: Claim, room: int) -> int:
        return min(self.workers, room // claim.worker_bytes) if claim.worker_bytes else self.workers

    def _room_for_workers(self, claim: Claim, running: list[Claim]) -> int:
        new_bytes = claim.own_bytes - (claim.kept_bytes if claim in self._started else 0)
        new_bytes += 0 if claim.graph in _mapped(running) else claim.mapped_bytes
        return self._spare(running) - new_bytes - (claim.partition_bytes if self.workers else 0)

    def _spare(self, running: list[Claim]) -> int:
        turns = sum(claim.bytes_on(claim.workers) - claim.kept_bytes for claim in running)
        return self.room_for_a_turn() - turns - sum(_mapped(running).values())

    def _recount(self) -> None:
        self._kept_bytes = sum(claim.kept_bytes for claim in self._started)
        self._largest_turn = max(map(self._turn_bytes, self._started), default=0)
        self._divide()

    def _divide(self) -> None:
        # A running job takes a moment to shrink, so a shared budget keeps a part for the next job.
        jobs = [claim for claim in self._claims if claim.is_job]
        extra = int(self._spare(self._claims) * _GIVEN_OUT) // max(1, len(jobs) + self.shared)
        for claim in jobs:
            claim.allowance = claim.own_bytes + extra // 3
            claim.worker_allowance = claim.working_bytes + 2 * extra // (3 * claim.workers or 1)


def _mapped(claims: list[Claim]) -> dict[str, int]:
    return {claim.graph: claim.graph_bytes for claim in claims if not claim.is_paged}
