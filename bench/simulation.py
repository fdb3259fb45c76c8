"""Mining on more workers than this machine has.

The real coordinator runs with its real scheduler, and writes its records to a file. Every task goes
through a real executor to one real process, which keeps a workspace for each simulated worker. Only
the clock is virtual: the coordinator's moves by the CPU time of this process,
and a worker's by the CPU time of its tasks. Nothing is fitted.

Left out are starting up, reading the graph, and contention for memory and the file system. Tasks
still end their slices by the real clock, so the figures need an idle machine.
"""

import asyncio
import heapq
import os
import time
from collections import deque
from functools import partial
from itertools import count
from typing import IO, Any, NamedTuple

import anyio

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.mining import Mining
from asyncfsm.runtime.budget import Claim
from asyncfsm.runtime.job import Job
from asyncfsm.runtime.pools.pool import Pool, Tenant
from asyncfsm.runtime.pools.workers import Callback, Launcher, LocalWorker, settle
from asyncfsm.runtime.share import JobShare
from asyncfsm.runtime.workspace import JobPaths, TaskResult, import_modules, run_task

ALLOWANCE = 1 << 28  # of each worker
_TURNS = 6  # of the event loop, in which the coordinator sends all that it can


class Simulated(NamedTuple):
    seconds: float
    coordinator_seconds: float
    worker_seconds: float
    tasks: int
    patterns: int


class VirtualWorker:
    def __init__(self, number: int, sent: deque[Any], clock: "Clock") -> None:
        self.number = number
        self.free_at = 0.0
        self._sent = sent
        self._clock = clock

    def call(self, callback: Callback, _function: Any, place: JobPaths, *arguments: Any) -> None:
        own_place = place._replace(job=f"worker-{self.number}")
        self._sent.append((self._clock.send(), self, callback, (own_place, *arguments)))


class Clock:
    """The coordinator's time, which passes only while it works or has nothing to do."""

    def __init__(self) -> None:
        self.now = self.busy = 0.0
        self.sending = 0.0  # the executor's part of the cost of sending a task
        self._mark = time.process_time()

    def lap(self) -> float:
        """The CPU time since the last lap."""
        before, self._mark = self._mark, time.process_time()
        return self._mark - before

    def charge(self, seconds: float) -> None:
        self.now += seconds
        self.busy += seconds

    def send(self) -> float:
        self.charge(self.lap() + self.sending)
        return self.now


def run_timed(place: JobPaths, allowance: int, call: bytes) -> tuple[TaskResult, float]:
    return run_task(place, allowance, call), time.process_time()


class Simulation:
    def __init__(self, process: LocalWorker, workers: int) -> None:
        self.pool = Pool()
        self.clock = Clock()
        self._process = process
        self._sent: deque[Any] = deque()
        self._answers: list[Any] = []
        self._numbers = count()
        self._process_seconds = self._worker_seconds = 0.0
        for number in range(workers):
            self.pool.scheduler.add_worker(VirtualWorker(number, self._sent, self.clock))

    async def run(self, mining: Any, job: Job) -> Simulated:
        clock = self.clock
        await self._call(import_modules, (__name__,))
        clock.lap()
        for _ in range(100):
            self._process_seconds = await self._call(time.process_time)
        clock.sending = clock.lap() / 100 / 2
        for _ in range(100):
            await _turn_loop()
        turning = clock.lap() / 100  # The simulation's own cost is taken off.

        running = asyncio.create_task(mining)
        while not running.done():
            await _turn_loop()
            clock.charge(max(0.0, clock.lap() - turning))
            # A task has to be run only once it could be the next to end.
            while self._sent and not (self._answers and self._answers[0][0] <= self._sent[0][0]):
                await self._run_task(*self._sent.popleft())
            if self._answers and not running.done():
                ready, _, receiving, callback, outcome = heapq.heappop(self._answers)
                clock.now = max(clock.now, ready)
                clock.charge(receiving)
                callback(outcome, None)
        running.result()
        tasks = next(self._numbers)
        return Simulated(clock.now, clock.busy, self._worker_seconds, tasks, job.results)

    async def _run_task(
        self, sent: float, worker: VirtualWorker, callback: Callback, arguments: Any
    ) -> None:
        outcome, process_seconds = await self._call(run_timed, *arguments)
        # This includes the worker's side of the executor.
        seconds, self._process_seconds = process_seconds - self._process_seconds, process_seconds
        self._worker_seconds += seconds
        worker.free_at = max(sent, worker.free_at) + seconds
        receiving = self.clock.lap() - self.clock.sending
        answer = worker.free_at, next(self._numbers), receiving, callback, outcome
        heapq.heappush(self._answers, answer)

    async def _call(self, function: Any, *arguments: Any) -> Any:
        answer = asyncio.get_running_loop().create_future()
        self._process.call(partial(settle, answer), function, *arguments)
        return await answer


async def _turn_loop() -> None:
    for _ in range(_TURNS):
        await asyncio.sleep(0)


class FileSink:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def results(self, lines: bytes, count: int) -> None:
        self._file.write(lines)

    def event(self, record: dict[str, Any]) -> None: ...

    async def drain(self) -> None: ...


def simulate(graph: GraphFile, query: MineQuery, workers: int) -> Simulated:
    async def run(launcher: Launcher, output: IO[bytes]) -> Simulated:
        process = LocalWorker(launcher.take(), _died)
        cores = os.sched_getaffinity(0)
        try:
            # With many cores the coordinator has one to itself, and no task empties its caches.
            os.sched_setaffinity(0, {min(cores)})
            os.sched_setaffinity(process.pid, {max(cores)})
            simulation = Simulation(process, workers)
            place = JobPaths("job", graph.path, str(launcher.scratch))
            claim = Claim(graph.path, graph.nbytes, allowance=ALLOWANCE, worker_allowance=ALLOWANCE)
            tenant = Tenant(place=place, claim=claim, stop=print)
            simulation.pool.open(tenant)
            share = JobShare(simulation.pool, tenant, durable=False)
            mining = Mining(graph, query)
            job = Job(query, graph, FileSink(output), operation=mining)
            return await simulation.run(mining.run(share, job, None), job)
        finally:
            process.close()
            os.sched_setaffinity(0, cores)

    with Launcher() as launcher, open(launcher.scratch / "records", "wb", buffering=0) as output:
        return anyio.run(run, launcher, output, backend_options={"use_uvloop": True})


def _died(_: LocalWorker) -> None:
    raise SystemExit("the simulation's worker died")
