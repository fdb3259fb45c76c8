"""Times motif counting against Peregrine, and checks every count.

    python -m bench.counting ../shared --peregrine PATH/bin [--stop-at 30] [yeast-6 ...]

Times are of whole processes, planning included, with two workers or threads each.
"""

import argparse
import json
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

from asyncfsm.pattern.shape import Shape
from bench.measure import asyncfsm_command, measure, median_run, side_by_side

# (graph, motif size): how many times as fast as Peregrine it must be
TARGETS = {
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


def time_peregrine(binaries, graph, size, timeout):
    """Converting the graph to its format is not timed."""
    with tempfile.TemporaryDirectory() as folder:
        edges, data = Path(folder, "edges.txt"), Path(folder, "data")
        rows = (line.split() for line in graph.read_text().splitlines() if line.startswith("e "))
        edges.write_text("".join(f"{int(row[1]) + 1} {int(row[2]) + 1}\n" for row in rows))
        data.mkdir()
        measure([binaries / "convert_data", edges, f"{data}/"])
        return measure([binaries / "count", data, f"{size}-motifs", WORKERS], limit=timeout)


def compare(arguments, name, size):
    """Prints a row, and returns whether the workload met its target."""
    graph = arguments.shared.resolve() / "graphs" / f"{name}.lg"
    expected = expected_counts(arguments.shared, name, size)
    command = [*asyncfsm_command(), "count", graph, "--motifs", str(size)]
    [runs] = side_by_side(partial(measure, [*command, "--workers", WORKERS]))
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
    ratio, target = theirs / ours, TARGETS[name, size]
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
    parser.add_argument("workloads", nargs="*", help="such as yeast-6; all five by default")
    parser.add_argument("--peregrine", type=Path, help="the folder with count and convert_data")
    parser.add_argument(
        "--stop-at",
        type=float,
        metavar="RATIO",
        help="stop Peregrine at this multiple of our time; the ratio is then a lower bound",
    )
    arguments = parser.parse_intermixed_args()
    known = {f"{name}-{size}": (name, size) for name, size in TARGETS}
    if unknown := set(arguments.workloads) - known.keys():
        parser.error(f"no workload {min(unknown)}; there are {', '.join(known)}")
    met = [compare(arguments, *known[workload]) for workload in arguments.workloads or known]
    sys.exit(0 if all(met) else "a target was missed")


if __name__ == "__main__":
    main()
