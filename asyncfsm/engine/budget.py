"""Divides one memory bound among processes, graphs and jobs. It measures and waits for nothing."""

from dataclasses import dataclass

from asyncfsm.errors import InputError
from asyncfsm.query.resources import size_text

MEGABYTE = 1 << 20
COORDINATOR_BYTES = 32 * MEGABYTE  # the interpreter with its imports
WORKER_BYTES = 20 * MEGABYTE  # the same, and the messages to and from it
LEAST_ALLOWANCE = 8 * MEGABYTE  # of a job in the coordinator
ROOM_FOR_WORK = 16 * MEGABYTE  # without this much for each, fewer workers do better

# The rest of the spare memory is for what allowances miss, such as fragmentation.
_GIVEN_OUT = 0.7


@dataclass(eq=False)
class Claim:
    """The least that a job needs, and what it is given."""

    graph: str
    graph_bytes: int
    working_bytes: int = 0
    own_bytes: int = LEAST_ALLOWANCE
    is_job: bool = True  # whether it has a use for more
    workers: int = 0
    allowance: int = 0
    worker_allowance: int = 0

    def bytes_on(self, workers: int) -> int:
        return self.own_bytes + workers * self.working_bytes


class Budget:
    def __init__(
        self, bound: int, *, reserve: int = 0, worker_reserve: int = 0, shared: bool = False
    ) -> None:
        """A reserve is what a process needs beyond the usual. `shared`: jobs come and go."""
        self.bound = bound
        self.workers = 0
        self._fixed = COORDINATOR_BYTES + reserve
        self._worker_bytes = WORKER_BYTES + worker_reserve
        self.shared = shared
        self._claims: list[Claim] = []

    def least(self, workers: int, claim: Claim, used: int | None = None) -> int:
        """The least bound for `workers` processes and this job alone, on `used` of them."""
        job = claim.graph_bytes + claim.bytes_on(workers if used is None else used)
        return self._fixed + workers * self._worker_bytes + job

    def affordable_workers(self, most: int, claim: Claim) -> int:
        """How many workers to run for this job, when the user has not said. At least one."""
        each = self._worker_bytes + max(claim.working_bytes, ROOM_FOR_WORK)
        room = self.bound - self.least(0, claim)
        if self.shared:
            room //= 2  # for graphs and jobs to come
        return max(1, min(most, room // each))

    def require(self, workers: int, claim: Claim, used: int | None = None) -> None:
        least = self.least(workers, claim, used)
        if least > self.bound:
            count = {0: "remote workers", 1: "one worker"}.get(workers, f"{workers} workers")
            message = f"a memory bound of {size_text(self.bound)} is too small: with {count}"
            raise InputError(f"{message} the least that would do is {size_text(least)}", "memory")

    def admit(self, claim: Claim) -> bool:
        """Take the job on as many workers as fit, or say that it has to wait."""
        is_mapped = any(other.graph == claim.graph for other in self._claims)
        room = self.spare() - claim.own_bytes - (0 if is_mapped else claim.graph_bytes)
        if room < min(self.workers, 1) * claim.working_bytes:
            return False
        fitting = room // claim.working_bytes if claim.working_bytes else self.workers
        claim.workers = min(self.workers, fitting)
        self._claims.append(claim)
        self._divide()
        return True

    def release(self, claim: Claim) -> None:
        self._claims.remove(claim)
        self._divide()

    def spare(self) -> int:
        graphs = {claim.graph: claim.graph_bytes for claim in self._claims}
        jobs = sum(claim.bytes_on(claim.workers) for claim in self._claims)
        return (
            self.bound
            - self._fixed
            - self.workers * self._worker_bytes
            - sum(graphs.values())
            - jobs
        )

    def _divide(self) -> None:
        # A running job takes a moment to shrink, so one part always waits for the next job.
        jobs = [claim for claim in self._claims if claim.is_job]
        extra = int(self.spare() * _GIVEN_OUT) // max(1, len(jobs) + self.shared)
        for claim in jobs:
            claim.allowance = claim.own_bytes + extra // 3
            claim.worker_allowance = claim.working_bytes + 2 * extra // (3 * claim.workers or 1)
