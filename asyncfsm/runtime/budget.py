"""Divides one memory bound among processes, graphs and jobs, by arithmetic alone.

The engine makes jobs wait for their part, and the watchdog measures what is really held.
"""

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
_WORTH_PAGING = 1.5  # The graph stays on disk if that allows this many times the workers.


@dataclass(eq=False)
class Claim:
    """The least memory that a job needs, and the workers and allowances that it is given."""

    graph: str
    graph_bytes: int
    working_bytes: int = 0  # in each worker
    own_bytes: int = LEAST_ALLOWANCE  # in the coordinator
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
        return self.working_bytes + ((self.paging_bytes or 0) if self.is_paged else 0)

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
        if least > self.bound:
            count = {0: "remote workers", 1: "one worker"}.get(workers, f"{workers} workers")
            message = f"a memory bound of {size_text(self.bound)} is too small: with {count}"
            raise InputError(f"{message} the least that would do is {size_text(least)}", "memory")

    def admit(self, claim: Claim) -> bool:
        """Give the job as many workers as fit. Returns False if it has to wait."""
        new_graph = 0 if claim.graph in self._mapped() else claim.mapped_bytes
        new_graph += claim.partition_bytes if self.workers else 0
        room = self.spare() - claim.own_bytes - new_graph
        if room < min(self.workers, 1) * claim.worker_bytes:
            return False
        fitting = room // claim.worker_bytes if claim.worker_bytes else self.workers
        claim.workers = min(self.workers, fitting)
        self._claims.append(claim)
        self._divide()
        return True

    def release(self, claim: Claim) -> None:
        self._claims.remove(claim)
        self._divide()

    def spare(self) -> int:
        processes = self._fixed + self.workers * self._worker_bytes
        jobs = sum(claim.bytes_on(claim.workers) for claim in self._claims)
        return self.bound - processes - sum(self._mapped().values()) - jobs

    def _mapped(self) -> dict[str, int]:
        return {claim.graph: claim.graph_bytes for claim in self._claims if not claim.is_paged}

    def _divide(self) -> None:
        # A running job takes a moment to shrink, so a shared budget keeps a part for the next job.
        jobs = [claim for claim in self._claims if claim.is_job]
        extra = int(self.spare() * _GIVEN_OUT) // max(1, len(jobs) + self.shared)
        for claim in jobs:
            claim.allowance = claim.own_bytes + extra // 3
            claim.worker_allowance = claim.working_bytes + 2 * extra // (3 * claim.workers or 1)
