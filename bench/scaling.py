"""How mining uses its workers: measured on two, and simulated on 8 and 64.

python -m bench.scaling
"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import numpy as np

import asyncfsm
from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.graph.graph import file_of
from asyncfsm.operations.mine import MineQuery
from asyncfsm.query.read_options import ReadOptions
from bench.generate import LABELS, draw_graph, neighbour_counts
from bench.measure import Run, Targets, side_by_side
from bench.simulation import Simulated, simulate
from bench.workloads import (
    GIANT,
    HARD,
    LARGE,
    MEDIUM,
    NINE,
    YEAST,
    Trace,
    Workload,
    mining_seconds,
    run_parts,
)

LONG = [
    Workload("yeast", 100, 8),
    Workload("yeast", 300, 19),
    MEDIUM._replace(threshold=6000, max_vertices=5),
    Workload("yeast", 50, 7),
]
SIMULATED = FB15K, WN18RR, TRRUST, PDB1 = [HARD[number] for number in (0, 1, 4, 5)]
HARDER = [
    FB15K._replace(threshold=400),
    WN18RR._replace(threshold=200),
    TRRUST._replace(threshold=240),
    PDB1._replace(threshold=62),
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


def simulate_on(workload: Workload, *workers: int) -> list[Simulated]:
    parser = ArgumentParser()
    add_fields(parser, MineQuery)
    add_fields(parser, ReadOptions)
    flags = parser.parse_args(list(map(str, workload.query)))
    graph = asyncfsm.read_graph(workload.path, **read_fields(flags, ReadOptions).to_fields())
    return [simulate(file_of(graph), read_fields(flags, MineQuery), count) for count in workers]


def simulated(_: Namespace, targets: Targets) -> None:
    """In brackets is how busy the coordinator is."""
    print("| workload | one worker | 8 workers | 64 workers | a task |\n" + "|---" * 5 + "|")
    ratios = {}
    for workload in (*SIMULATED, *HARDER):
        one, *many = simulate_on(workload, 1, 8, 64)
        if any(each.patterns != one.patterns for each in many):
            raise SystemExit(f"{workload}: the patterns depend on the workers")
        cells = [workload, f"{one.seconds:.1f} s"]
        for each in many:
            share = each.coordinator_seconds / each.seconds
            cells.append(f"{one.seconds / each.seconds:.1f} ({share:.0%})")
        cells.append(f"{many[-1].coordinator_seconds / many[-1].tasks * 1e3:.2f} ms")
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        ratios[workload] = one.seconds / many[-1].seconds
    for workload, ratio in ratios.items():
        targets.at_least(f"{workload}, times as fast on 64 workers", ratio, 40)


def validated(_: Namespace, targets: Targets) -> None:
    """The simulation against the mining time of real runs. It needs an idle machine."""
    for workload in SIMULATED:
        for workers in (1, 2):
            run, tasks = workload.traced(workers=workers)
            [model] = simulate_on(workload, workers)
            if model.patterns != run.output.count(b"\n"):
                raise SystemExit(f"{workload}: the simulation finds other patterns")
            real = mining_seconds(tasks)
            coordinator = tasks[-1]["coordinator_cpu"] - tasks[0]["coordinator_cpu"]
            what = (
                f"{workload} on {workers}: {model.seconds:.2f} s simulated and {real:.2f} s real, "
                f"the coordinator {model.coordinator_seconds:.2f} s and {coordinator:.2f} s; error"
            )
            targets.at_most(what, abs(model.seconds / real - 1), 0.15)


def check_stars(workload: Workload, run: Run) -> int:
    """A star's centre can be any vertex with enough neighbours of each label. Returns how many."""
    labels, links = draw_graph(int(workload.graph))
    counts = neighbour_counts(labels, links)
    by_label = [counts[labels == label].T.copy() for label in range(LABELS)]
    centres = 0
    for pattern in run.of_type("pattern"):
        own, edges = list(map(int, pattern["vertices"])), pattern["edges"]
        for centre in set(range(len(own))).intersection(*(edge[:2] for edge in edges)):
            leaves = Counter(own[:centre] + own[centre + 1 :])
            enough = [by_label[own[centre]][label] >= count for label, count in leaves.items()]
            if np.all(enough, axis=0).sum() != pattern["domain_sizes"][centre]:
                raise SystemExit(f"{workload}: a domain of {pattern['text']} is wrong")
            centres += 1
    return centres


def giant(_: Namespace, targets: Targets) -> None:
    """Ten and a hundred million edges, read and mined under one bound."""
    seconds = []
    for workload in (LARGE, GIANT):
        run, tasks = workload.traced("--memory", "4G", memory_every=0.5)
        seconds.append(run.seconds)
        print(
            f"{workload}: {len(run.records):,} patterns in {run.seconds:.1f} s, "
            f"{mining_seconds(tasks):.1f} s of it mining; {run.cpu_seconds:.1f} s of CPU, "
            f"{sum(task['cpu'] for task in tasks):.1f} s of it in tasks; "
            f"the centres of {check_stars(workload, run)} stars are right"
        )
        targets.at_most("gigabytes at the peak", run.peak_memory / 2**30, 4)
    targets.at_most("times as long", seconds[1] / seconds[0], 15)


if __name__ == "__main__":
    parts = (two_workers, busy, simulated, validated, giant)
    run_parts(ArgumentParser(description=__doc__), {part.__name__: part for part in parts})
