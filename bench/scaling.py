"""How mining uses its workers: measured on two, and simulated on 8, 32 and 64.

    python -m bench.scaling

The simulation runs the real coordinator and the real tasks, one task at a time, on a virtual clock.
Each task also occupies the one coordinator for as long as a recorded trace says that tasks of its
size do. Contention for memory and caches is not simulated.
"""

import asyncio
import heapq
import json
import pickle
import tempfile
from argparse import ArgumentParser, Namespace
from itertools import count
from pathlib import Path
from statistics import linear_regression
from typing import Any
from unittest.mock import patch

import asyncfsm
from asyncfsm.engine.tasks import JobWorkspace, Place
from asyncfsm.graph.graph import file_of
from asyncfsm.mining.mine import Mining
from asyncfsm.query.mine import MineQuery
from bench.measure import Run, Targets, median_run
from bench.workloads import MEDIUM, NINE, YEAST, Workload, run_parts

STRAGGLER = Workload("yeast", 300, 14)
LONG = [
    Workload("yeast", 100, 8),
    Workload("yeast", 300, 19),
    MEDIUM._replace(threshold=6000, max_vertices=5),
]


def traced(workload: Workload) -> tuple[Run, list[dict[str, Any]]]:
    with tempfile.NamedTemporaryFile() as file:
        run = workload.run(environment={"ASYNCFSM_TRACE": file.name})
        return run, [json.loads(line) for line in file]


def two_workers(_: Namespace, targets: Targets) -> None:
    for workload in (*NINE, *LONG):
        repeats = 3 if workload in NINE else 1
        one, two = (
            median_run(workload.run(workers=n) for _ in range(repeats)).seconds for n in (1, 2)
        )
        what = f"{workload}, {one:.2f} s on one worker, times as fast on two"
        if one > 3:
            targets.at_least(what, one / two, 1.8)
        else:
            print(f"{what}: {one / two:.2f}", flush=True)


def busy(_: Namespace, targets: Targets) -> None:
    for workload in (STRAGGLER, LONG[1]):
        run, tasks = traced(workload)
        span = tasks[-1]["received"] - tasks[0]["sent"]
        working = [0.0, 0.0]
        for task in tasks:
            working[task["worker"]] += task["ended"] - task["started"]
        what = f"{workload} in {run.seconds:.2f} s, the less busy worker's share of the mining time"
        targets.at_least(what, min(working) / span, 0.9)
    run, tasks = traced(YEAST)
    coordinator, workers = tasks[-1]["coordinator_cpu"], sum(task["cpu"] for task in tasks)
    what = f"{YEAST}, the coordinator's share of the CPU time, start-up included"
    targets.at_most(what, coordinator / (coordinator + workers), 0.15)
    mining = coordinator - tasks[0]["coordinator_cpu"]
    print(f"  and from the first task on: {mining / (mining + workers):.3g}")


def coordinator_cost(tasks: list[dict[str, Any]]) -> tuple[float, float]:
    """Seconds for each task and for each byte, fitted over batches of the trace."""
    batches = [tasks[first : first + 11] for first in range(0, len(tasks) - 11, 10)]
    sizes = [
        sum(task["bytes_in"] + task["bytes_out"] for task in batch[1:]) / 10 for batch in batches
    ]
    costs = [(batch[-1]["coordinator_cpu"] - batch[0]["coordinator_cpu"]) / 10 for batch in batches]
    per_byte = max(0.0, linear_regression(sizes, costs).slope)
    per_task = max(min(costs), (sum(costs) - per_byte * sum(sizes)) / len(costs))
    return per_task, per_byte


class SimulatedPool:
    """A `Share` and an `Output`."""

    allowance = 1 << 28
    slice_seconds = 0.05

    def __init__(self, place: Place, workers: int, per_task: float, per_byte: float) -> None:
        self.folder = Path(place.folder)
        self.workers = workers
        self.round_trip_seconds = per_task
        self.now = self.coordinator_seconds = 0.0
        self._cost = per_task, per_byte
        self._workspaces = [JobWorkspace(place) for _ in range(workers)]
        self._free_at = [0.0] * workers
        self._answers: list[Any] = []
        self._order = count()

    async def run(self, task: Any, *arguments: Any) -> Any:
        call = pickle.dumps((task, arguments, {}))
        self._spend(len(call))
        worker = min(range(self.workers), key=self._free_at.__getitem__)
        outcome = self._workspaces[worker].run(self.allowance, call)
        self._free_at[worker] = max(self.now, self._free_at[worker]) + outcome.cpu_seconds
        answer = asyncio.get_running_loop().create_future()
        heapq.heappush(self._answers, (self._free_at[worker], next(self._order), answer, outcome))
        return pickle.loads(await answer)

    def _spend(self, size: int) -> None:
        seconds = self._cost[0] / 2 + self._cost[1] * size
        self.now += seconds
        self.coordinator_seconds += seconds

    async def drive(self, mining: Mining) -> None:
        job = asyncio.create_task(mining.run(self, self, None))
        while not job.done():
            for _ in range(12):  # until the coordinator has sent all that it can
                await asyncio.sleep(0)
            if self._answers:
                ready, _, answer, outcome = heapq.heappop(self._answers)
                if not answer.cancelled():
                    self.now = max(self.now, ready)
                    self._spend(len(outcome.pickled))
                    answer.set_result(outcome.pickled)
        job.result()

    def perf_counter(self) -> float:
        return self.now

    async def publish(self, name: str) -> None: ...

    def discard(self, name: str) -> None: ...

    def add(self, record_type: str, bodies: list[bytes]) -> None: ...

    async def drain(self) -> None: ...


def simulate(workload: Workload, graph: asyncfsm.Graph, workers: int, cost: Any) -> SimulatedPool:
    query = MineQuery(
        min_support=workload.threshold, max_vertices=workload.max_vertices, plan="off"
    )
    with tempfile.TemporaryDirectory() as folder:
        pool = SimulatedPool(Place("job", file_of(graph).path, folder), workers, *cost)
        with patch("asyncfsm.mining.sweep.time", pool):
            asyncio.run(pool.drive(Mining(file_of(graph), query)))
    return pool


def simulated(_: Namespace, __: Targets) -> None:
    for workload in LONG:
        _, tasks = traced(workload)
        cost, work = coordinator_cost(tasks), sum(task["cpu"] for task in tasks)
        print(f"{workload}: {work:.1f} s of work; the coordinator takes ", end="")
        print(f"{cost[0] * 1e3:.2f} ms a task and {cost[1] * 1e9:.1f} ms a megabyte")
        graph = asyncfsm.read_graph(workload.path)
        for workers in (8, 32, 64):
            pool = simulate(workload, graph, workers, cost)
            load = f"the coordinator {pool.coordinator_seconds / pool.now:.0%} busy"
            print(
                f"  {workers} workers, simulated: {work / pool.now:.1f} times one, {load}",
                flush=True,
            )


if __name__ == "__main__":
    parts = (two_workers, busy, simulated)
    run_parts(ArgumentParser(description=__doc__), {part.__name__: part for part in parts})
