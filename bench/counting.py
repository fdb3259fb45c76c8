"""Times motif counting against ESCAPE or Peregrine, and checks every count.

    python -m bench.counting ../shared --escape PATH [hprd-5 ...]
    python -m bench.counting ../shared --peregrine PATH/bin [--stop-at 30] [yeast-6 ...]

Times are of whole processes, planning included, with two workers or threads. ESCAPE has one thread.
Converting a graph to a peer's format is not timed.
"""

import argparse
import json
import re
import sys
import tempfile
from collections import Counter
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean

from asyncfsm.pattern.shape import Shape
from bench.measure import Targets, asyncfsm_command, measure, median_run, side_by_side

# (graph, motif size): how often each program runs it. Short runs vary more, and cost little.
ESCAPE_ROUNDS = {
    ("email", 5): 7,
    ("hprd", 5): 11,
    ("wordnet", 5): 11,
    ("wikivote", 4): 11,
    ("wikivote", 5): 3,
    ("facebook", 5): 3,
}
ESCAPE_PROGRAMS = {4: "count_four", 5: "count_five"}
ESCAPE_TARGET = 2.5
# (graph, motif size): how many times as fast as Peregrine it must be
PEREGRINE_TARGETS = {
    ("citeseer", 6): 4,
    ("yeast", 5): 4,
    ("wikivote", 4): 4,
    ("email", 5): 20,
    ("yeast", 6): 20,
}
WORKERS = "2"


def shape_id(size, edges):
    return Shape([None] * size, [(start, end, None) for start, end in edges]).canonical().id()


def expected_counts(shared, graph, size):
    published = json.loads((shared / "expected" / "motifs.json").read_text())
    [motifs] = [
        each["motifs"] for each in published if (each["graph"], each["size"]) == (graph, size)
    ]
    return {shape_id(size, motif["edges"]): motif["count"] for motif in motifs}


def counts_by_id(lines):
    return {record["id"]: int(record["count"]) for record in map(json.loads, lines.splitlines())}


def peregrine_counts(lines, size):
    counts = {}
    for shape, count in re.findall(r"^([\[(].*): (\d+)$", lines, re.MULTILINE):
        edges = [(int(a) - 1, int(b) - 1) for a, b in re.findall(r"\[(\d+)-(\d+)\]", shape)]
        counts[shape_id(size, edges)] = int(count)
    return counts


def edges_of(graph):
    rows = (line.split() for line in graph.read_text().splitlines() if line.startswith("e "))
    pairs = {tuple(sorted(map(int, row[1:3]))) for row in rows}
    return sorted((start, end) for start, end in pairs if start != end)


def our_command(graph, size):
    return [*asyncfsm_command(), "count", graph, "--motifs", size, "--workers", WORKERS]


def not_induced(records, size):
    """What ESCAPE counts, in rising order: the subgraphs of each shape, induced or not."""
    ids, counts = {record["id"] for record in records}, Counter()
    for record in records:
        edges = [edge[:2] for edge in record["edges"]]
        for kept in range(size - 1, len(edges) + 1):
            for subset in combinations(edges, kept):
                counts[shape_id(size, subset)] += int(record["count"])
    return sorted(counts[id] for id in ids)


def race_escape(arguments, name, size):
    """Our median run and ESCAPE's, and that of a Python that does nothing."""
    graph = arguments.shared.resolve() / "graphs" / f"{name}.lg"
    edges = edges_of(graph)
    with tempfile.TemporaryDirectory() as folder:
        rows = [(1 + max(map(max, edges)), len(edges)), *edges]
        Path(folder, "graph.edges").write_text("".join(f"{a} {b}\n" for a, b in rows))
        escape = [arguments.escape.resolve() / ESCAPE_PROGRAMS[size], "graph.edges"]
        runs = side_by_side(
            partial(measure, our_command(graph, size)),
            partial(measure, escape, folder=folder),
            partial(measure, [sys.executable, "-c", "pass"]),
            rounds=ESCAPE_ROUNDS[name, size],
        )
        theirs = list(map(float, Path(folder, "out.txt").read_text().split()))
    # Its file ends with the connected shapes, as floats, which are exact on these graphs.
    ours = not_induced(runs[0][0].records, size)
    if len({run.output for run in runs[0]}) > 1 or ours != sorted(theirs[-len(ours) :]):
        sys.exit(f"the counts differ on {name} {size}")
    return map(median_run, runs)


def compare_with_escape(arguments, workloads):
    """Prints the rows, and returns whether the targets were met."""
    ratios, net_ratios, targets = [], [], Targets()
    for name, size in workloads:
        ours, theirs, python = race_escape(arguments, name, size)
        ratios.append(theirs.seconds / ours.seconds)
        net_ratios.append(theirs.seconds / (ours.seconds - python.seconds))
        print(
            f"{name:9} {size}  asyncfsm {ours.seconds:5.3f} s (CPU {ours.cpu_seconds:5.3f})  "
            f"ESCAPE {theirs.seconds:6.3f} s (CPU {theirs.cpu_seconds:6.3f})  "
            f"ratio {ratios[-1]:5.2f}, without Python's start {net_ratios[-1]:5.2f}",
            flush=True,
        )
    targets.at_least("geometric mean", geometric_mean(ratios), ESCAPE_TARGET)
    targets.at_least("least ratio without Python's start", min(net_ratios), 1)
    return not targets.missed


def time_peregrine(binaries, graph, size, timeout):
    with tempfile.TemporaryDirectory() as folder:
        edges, data = Path(folder, "edges.txt"), Path(folder, "data")
        edges.write_text("".join(f"{start + 1} {end + 1}\n" for start, end in edges_of(graph)))
        data.mkdir()
        measure([binaries / "convert_data", edges, f"{data}/"])
        return measure([binaries / "count", data, f"{size}-motifs", WORKERS], limit=timeout)


def compare_with_peregrine(arguments, name, size):
    """Prints a row, and returns whether the workload met its target."""
    graph = arguments.shared.resolve() / "graphs" / f"{name}.lg"
    expected = expected_counts(arguments.shared, name, size)
    [runs] = side_by_side(partial(measure, our_command(graph, size)))
    if any(counts_by_id(run.output) != expected for run in runs):
        sys.exit(f"wrong counts on {name} {size}")
    ours = median_run(runs).seconds
    row = f"{name:9} {size}  asyncfsm {ours:6.2f} s"
    if not arguments.peregrine:
        print(row, flush=True)
        return True
    timeout = arguments.stop_at * ours if arguments.stop_at else 24 * 3600
    run = time_peregrine(arguments.peregrine.resolve(), graph, size, timeout)
    theirs, lines = run.seconds, None if run.was_stopped else run.output.decode()
    ratio, target = theirs / ours, PEREGRINE_TARGETS[name, size]
    bound = ">" if lines is None else " "
    remark = "" if lines is None or peregrine_counts(lines, size) == expected else ", other counts"
    row += (
        f"  Peregrine {bound}{theirs:6.2f} s  ratio {bound}{ratio:5.1f} (target {target}{remark})"
    )
    print(row, flush=True)
    return ratio >= target


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path, help="the folder with graphs/ and expected/")
    parser.add_argument("workloads", nargs="*", help="such as yeast-6; all by default")
    peer = parser.add_mutually_exclusive_group()
    peer.add_argument("--escape", type=Path, help="the folder with count_four and count_five")
    peer.add_argument("--peregrine", type=Path, help="the folder with count and convert_data")
    parser.add_argument(
        "--stop-at",
        type=float,
        metavar="RATIO",
        help="stop Peregrine at this multiple of our time; the ratio is then a lower bound",
    )
    arguments = parser.parse_intermixed_args()
    table = ESCAPE_ROUNDS if arguments.escape else PEREGRINE_TARGETS
    known = {f"{name}-{size}": (name, size) for name, size in table}
    if unknown := set(arguments.workloads) - known.keys():
        parser.error(f"no workload {min(unknown)}; there are {', '.join(known)}")
    workloads = [known[workload] for workload in arguments.workloads or known]
    if arguments.escape:
        met = [compare_with_escape(arguments, workloads)]
    else:
        met = [compare_with_peregrine(arguments, *workload) for workload in workloads]
    sys.exit(0 if all(met) else "a target was missed")


if __name__ == "__main__":
    main()
