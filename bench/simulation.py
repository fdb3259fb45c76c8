"""Mining on more workers than this machine has.

The real coordinator, scheduler and tasks run one task at a time, on a virtual clock. Each task also
occupies the one coordinator for as long as a recorded trace says that tasks of its size do.
Contention for memory and caches is not simulated.
"""

import asyncio
import heapq
import tempfile
from itertools import count, pairwise
from statistics import linear_regression
from typing import Any, NamedTuple

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.mining import Mining
from asyncfsm.runtime.budget import Claim
from asyncfsm.runtime.pools.pool import Pool, Tenant
from asyncfsm.runtime.pools.workers import Callback
from asyncfsm.runtime.share import JobShare
from asyncfsm.runtime.workspace import JobPaths, JobWorkspace
from bench.workloads import Trace

ALLOWANCE = 1 << 26  # all workers share this one process


class CoordinatorCost(NamedTuple):
    per_task: float
    per_byte: float

    @classmethod
    def fitted(cls, tasks: Trace) -> "CoordinatorCost":
        """From batches of ten tasks of a trace."""
        sizes, costs = [], []
        for first, last in pairwise(range(0, len(tasks), 10)):
            batch = tasks[first + 1 : last + 1]
            sizes.append(sum(task["bytes_in"] + task["bytes_out"] for task in batch) / 10)
            costs.append((tasks[last]["coordinator_cpu"] - tasks[first]["coordinator_cpu"]) / 10)
        per_byte = max(0.0, linear_regression(sizes, costs).slope)
        per_task = max(min(costs), (sum(costs) - per_byte * sum(sizes)) / len(costs))
        return cls(per_task, per_byte)


class Clock:
    """The coordinator's time, and the answers that are on their way to it."""

    def __init__(self, cost: CoordinatorCost) -> None:
        self.now = self.coordinator_seconds = 0.0
        self.answers: list[Any] = []
        self.order = count()
        self._cost = cost

    def handle(self, message: bytes) -> None:
        seconds = self._cost.per_task / 2 + self._cost.per_byte * len(message)
        self.now += seconds
        self.coordinator_seconds += seconds

    async def drive(self, job: asyncio.Task[None]) -> None:
        while not job.done():
            for _ in range(12):  # until the coordinator has sent all that it can
                await asyncio.sleep(0)
            if self.answers:
                ready, _, callback, outcome = heapq.heappop(self.answers)
                self.now = max(self.now, ready)
                self.handle(outcome.pickled)
                callback(outcome, None)
        job.result()


class VirtualWorker:
    def __init__(self, clock: Clock, place: JobPaths) -> None:
        self._clock = clock
        self._workspace = JobWorkspace(place)
        self._free_at = 0.0

    def call(
        self, callback: Callback, _function: Any, _place: JobPaths, allowance: int, call: bytes
    ) -> None:
        clock = self._clock
        clock.handle(call)
        outcome = self._workspace.run(allowance, call)
        self._free_at = max(clock.now, self._free_at) + outcome.cpu_seconds
        heapq.heappush(clock.answers, (self._free_at, next(clock.order), callback, outcome))


class Discarded:
    def add(self, record_type: str, bodies: list[bytes]) -> None: ...

    async def drain(self) -> None: ...


def simulate(graph: GraphFile, query: MineQuery, workers: int, cost: CoordinatorCost) -> Clock:
    clock = Clock(cost)

    async def run(folder: str) -> None:
        place = JobPaths("job", graph.path, folder)
        claim = Claim(graph.path, graph.nbytes, allowance=ALLOWANCE, worker_allowance=ALLOWANCE)
        tenant = Tenant(place=place, claim=claim, stop=print)
        pool = Pool()
        pool.open(tenant)
        for _ in range(workers):
            pool.scheduler.add_worker(VirtualWorker(clock, place))
        share = JobShare(pool, tenant, durable=False)
        await clock.drive(asyncio.create_task(Mining(graph, query).run(share, Discarded(), None)))

    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(run(folder))
    return clock
