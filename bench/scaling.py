"""How mining uses its workers: measured on two, and simulated on 8, 32 and 64.

python -m bench.scaling
"""

from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import asyncfsm
from asyncfsm.graph.graph import file_of
from asyncfsm.operations.mine import MineQuery
from bench.measure import Targets, side_by_side
from bench.simulation import CoordinatorCost, simulate
from bench.workloads import LARGE, MEDIUM, NINE, YEAST, Trace, Workload, mining_seconds, run_parts

LONG = [
    Workload("yeast", 100, 8),
    Workload("yeast", 300, 19),
    MEDIUM._replace(threshold=6000, max_vertices=5),
    Workload("yeast", 50, 7),
]


def seconds_on(workload: Workload, workers: int) -> float:
    return workload.run(workers=workers).seconds


def two_at_once(workload: Workload) -> float:
    """The seconds of two separate one-worker runs, which share nothing but the machine."""
    with ThreadPoolExecutor(2) as threads:
        return sum(threads.map(lambda _: seconds_on(workload, 1), range(2))) / 2


def two_workers(_: Namespace, targets: Targets) -> None:
    print(
        "| workload | one worker | two | times | two separate runs at once |\n" + "|---" * 5 + "|"
    )
    ratios = {}
    for workload in (*NINE, *LONG, LARGE):
        alone = (partial(seconds_on, workload, workers) for workers in (1, 2))
        one, two, separate = map(median, side_by_side(*alone, partial(two_at_once, workload)))
        cells = f"{one:.2f} s | {two:.2f} s | {one / two:.2f} | {2 * one / separate:.2f}"
        print(f"| {workload} | {cells} |", flush=True)
        if one > 3:
            ratios[workload] = one / two
    for workload, ratio in ratios.items():
        targets.at_least(f"{workload}, times as fast on two workers", ratio, 1.8)


def least_busy(tasks: Trace) -> float:
    working = [0.0, 0.0]
    for task in tasks:
        working[task["worker"]] += task["ended"] - task["started"]
    return min(working) / mining_seconds(tasks)


def coordinator_share(tasks: Trace) -> float:
    coordinator = float(tasks[-1]["coordinator_cpu"])
    return coordinator / (coordinator + sum(task["cpu"] for task in tasks))


def busy(_: Namespace, targets: Targets) -> None:
    """Medians of nine runs."""
    for size in (14, 17, 19):
        workload = Workload("yeast", 300, size)
        runs, traces = zip(*(workload.traced() for _ in range(9)), strict=True)
        seconds = median(run.seconds for run in runs)
        what = f"{workload} in {seconds:.2f} s, the less busy worker's share of the mining time"
        targets.at_least(what, median(map(least_busy, traces)), 0.9)
    share = median(coordinator_share(YEAST.traced()[1]) for _ in range(9))
    targets.at_most(f"{YEAST}, the coordinator's share of the CPU, start-up included", share, 0.15)


def simulated(_: Namespace, __: Targets) -> None:
    print("| workload | one worker | a task | 8 workers | 32 | 64 |\n" + "|---" * 6 + "|")
    for workload in (*LONG, Workload("yeast", 100, 9)):
        cost = CoordinatorCost.fitted(workload.traced()[1])
        graph = asyncfsm.read_graph(workload.path)
        query = MineQuery(min_support=workload.threshold, max_vertices=workload.max_vertices)
        one, *many = (simulate(file_of(graph), query, n, cost) for n in (1, 8, 32, 64))
        cells = [workload, f"{one.now:.1f} s"]
        cells.append(f"{cost.per_task * 1e3:.2f} ms + {cost.per_byte * 1e9:.1f} ms/MB")
        cells += (
            f"{one.now / clock.now:.1f} ({clock.coordinator_seconds / clock.now:.0%})"
            for clock in many
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parts = (two_workers, busy, simulated)
    run_parts(ArgumentParser(description=__doc__), {part.__name__: part for part in parts})
