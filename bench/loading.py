"""Times reading large graphs beside `pandas.read_csv`, and mines one with 600,000 edge labels.

    python -m bench.loading

Each reading has a process of its own. Its time leaves out the imports; its peak is the process's
highest resident size, the interpreter included. Exits with 1 if a target is missed.
"""

import random
import sys
import tempfile
from functools import partial
from pathlib import Path

from bench.generate import power_law_graph
from bench.measure import asyncfsm_command, measure, side_by_side

MOST_TIME_RATIO = 3
MOST_BYTES_PER_EDGE = 40
MOST_GROWTH = 15  # for ten times the edges, which fit the caches less well
MOST_MINING_BYTES = 300e6

TIMED = """
import resource, sys, time
{imports}
started = time.perf_counter()
rows = {call}
seconds = time.perf_counter() - started
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak * (1 if sys.platform == "darwin" else 1024), rows)
"""
OURS = TIMED.format(
    imports="from asyncfsm import read_graph", call="read_graph(sys.argv[1]).edge_count"
)
PANDAS = TIMED.format(
    imports="from pandas import read_csv",
    call="len(read_csv(sys.argv[1], sep=sys.argv[2], names=range(int(sys.argv[3])), skiprows=1))",
)


def timed(script: str, *arguments: object) -> tuple[float, ...]:
    command = [sys.executable, "-W", "ignore", "-c", script, *map(str, arguments)]
    return tuple(map(float, measure(command).output.split()))


def as_edge_list(graph: Path) -> Path:
    path = graph.with_suffix(".txt")
    if not path.exists():
        with graph.open() as lines, path.with_suffix(".part").open("w") as output:
            edges = (line.split() for line in lines if line[0] == "e")
            output.writelines(f"{start}\t{end}\n" for _, start, end, _ in edges)
        path.with_suffix(".part").rename(path)
    return path


def compare(path: Path, separator: str, columns: int) -> tuple[float, float, float]:
    """Our seconds, their ratio to pandas', and our bytes an edge."""
    runs = side_by_side(
        partial(timed, OURS, path), partial(timed, PANDAS, path, separator, columns)
    )
    (seconds, peak, edges), (theirs, _, _) = map(min, runs)
    print(
        f"{path.suffix:5} {edges:12,.0f} edges: {seconds:.2f} s, pandas {theirs:.2f} s, "
        f"ratio {seconds / theirs:.2f}; peak {peak / 1e6:.0f} MB, {peak / edges:.1f} bytes an edge"
    )
    return seconds, seconds / theirs, peak / edges


def check_reading() -> bool:
    graphs = [power_law_graph(vertices) for vertices in (100_000, 1_000_000)]
    is_met = True
    for paths, separator, columns in ((graphs, " ", 4), (map(as_edge_list, graphs), "\t", 2)):
        small, (seconds, ratio, peak) = (compare(path, separator, columns) for path in paths)
        print(f"      ten times the edges take {seconds / small[0]:.1f} times as long")
        is_met &= ratio <= MOST_TIME_RATIO and peak <= MOST_BYTES_PER_EDGE
        is_met &= seconds / small[0] <= MOST_GROWTH
    return is_met


def check_many_labels() -> bool:
    """At threshold 3 each label that happens to be on two edges is a pattern."""
    chance = random.Random(1)
    labels = [f"{chance.random():.7f}" for _ in range(600_000)]
    is_met = True
    with tempfile.NamedTemporaryFile("w", suffix=".lg") as file:
        file.writelines(f"v {vertex} A\n" for vertex in range(30_000))
        for label in labels:
            file.write("e {} {} {}\n".format(*chance.sample(range(30_000), 2), label))
        file.flush()
        for threshold in (100, 3):
            command = [*asyncfsm_command(), "mine", file.name, "--workers", 2, "--events"]
            run = measure([*command, "-s", threshold])
            seconds, done = run.seconds, run.records[-1]
            print(
                f"{len(set(labels)):,} edge labels, -s {threshold}: {done['patterns']:,} patterns "
                f"in {seconds:.2f} s, peak {done['peak_memory'] / 1e6:.0f} MB over all processes"
            )
            is_met &= done["peak_memory"] <= MOST_MINING_BYTES
    return is_met


if __name__ == "__main__":
    sys.exit(0 if check_reading() & check_many_labels() else 1)
