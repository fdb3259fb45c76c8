"""Mining against T-FSM and Minting, side by side, with every answer checked.

    python -m bench.mining --tfsm PATH --tfsm-fraction PATH --minting PATH --minting-graph PATH
    python -m bench.mining baseline --baseline PATH

A peer that is not given is left out. asyncfsm's times are medians of three runs.
"""

import re
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from asyncfsm.kernel import _native
from bench import chart
from bench.generate import write_copies
from bench.measure import (
    Run,
    Targets,
    asyncfsm_command,
    fastest_run,
    measure,
    median_run,
    side_by_side,
)
from bench.workloads import (
    FRACTION,
    HARD,
    HUGE,
    LARGE,
    MEDIUM,
    NINE,
    SHARED,
    YEAST,
    Workload,
    mining_seconds,
    run_parts,
    same_records,
    tfsm_count,
)

MEGABYTE = 1 << 20
NOISE = 0.1  # by how much two runs of one program differ


def checked(workload: Workload, *flag_sets: tuple[str, ...], **settings: object) -> list[Run]:
    """The median run with each set of flags, whose answer is known to be right."""
    contenders = (partial(workload.run, *flags, **settings) for flags in flag_sets)
    medians = list(map(median_run, side_by_side(*contenders)))
    for run, flags in zip(medians, flag_sets, strict=True):
        workload.check(run, lazy="--lazy" in flags)
    return medians


def against_tfsm(workloads: list[Workload], peer: Path | None) -> dict[str, list[float]]:
    """Each workload's seconds: the peer's, exact and lazy."""
    print("| workload | patterns | T-FSM | exact | times | lazy | times |\n" + "|---" * 7 + "|")
    rows = {}
    for workload in workloads:
        exact, lazy = checked(workload, (), ("--lazy",))
        theirs = workload.run_tfsm(peer) if peer else Run(float("nan"))
        if peer and tfsm_count(theirs) != len(exact.records):
            raise SystemExit(f"{workload}: T-FSM found {tfsm_count(theirs)} patterns")
        ours = (
            f"{run.seconds:.2f} s | {theirs.seconds / run.seconds:.0f}" for run in (exact, lazy)
        )
        cells = workload, f"{len(exact.records):,}", f"{theirs.seconds:.1f} s", *ours
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        rows[str(workload)] = [theirs.seconds, exact.seconds, lazy.seconds]
    return rows


def nine(arguments: Namespace, targets: Targets) -> None:
    rows = against_tfsm(NINE, arguments.tfsm)
    if arguments.tfsm:
        exact, lazily = ([row[0] / row[mode] for row in rows.values()] for mode in (1, 2))
        targets.at_least("exact, geometric mean", geometric_mean(exact), 15)
        targets.at_least("exact, least", min(exact), 5)
        targets.at_least("lazy, geometric mean", geometric_mean(lazily), 25)
        if arguments.chart:
            arguments.chart.write_text(chart.draw(rows))


def lazy(_: Namespace, targets: Targets) -> None:
    """The least of alternating runs, since the shortest workloads are mostly start-up."""
    for workload in NINE:
        runs = side_by_side(workload.run, partial(workload.run, "--lazy"), rounds=5)
        exact, lazily = map(fastest_run, runs)
        targets.at_most(f"{workload}, lazy over exact", lazily.seconds / exact.seconds, 1)


def baseline(arguments: Namespace, targets: Targets) -> None:
    """This asyncfsm against release 0.1.0. Each ratio is ours over theirs, of the least times."""
    if not arguments.baseline:
        return
    # Let it store its compiled modules, as ours are, or its start-up would be slower.
    NINE[0].run(binary=arguments.baseline, environment={"PYTHONDONTWRITEBYTECODE": ""})
    for name, workloads, most in (("nine", NINE, 1), ("hard", HARD, 1 / 3)):
        if arguments.only not in (None, name):
            continue
        print("| workload | patterns | baseline | ours | ratio | CPU ratio |\n" + "|---" * 6 + "|")
        rows = [against_baseline(each, arguments.baseline, arguments.rounds) for each in workloads]
        wall, cpu = map(geometric_mean, zip(*rows, strict=True))
        print(f"{name}, CPU time over the baseline's, geometric mean: {cpu:.3g}")
        targets.at_most(f"{name}, time over the baseline's, geometric mean", wall, most)
        targets.at_most(f"{name}, the same at worst", max(row[0] for row in rows), 1 + NOISE)


def against_baseline(workload: Workload, binary: Path, rounds: int) -> tuple[float, float]:
    """Prints a row, and returns the ratios of wall time and of CPU time."""
    both = side_by_side(partial(workload.run, binary=binary), workload.run, rounds=rounds)
    if not all(map(same_records, *both)):
        raise SystemExit(f"{workload}: the records differ from the baseline's")
    theirs, ours = (fastest_run(runs).seconds for runs in both)
    their_cpu, our_cpu = (min(run.cpu_seconds for run in runs) for runs in both)
    patterns = both[0][0].output.count(b"\n")
    times = f"{theirs:.2f} s | {ours:.2f} s | {ours / theirs:.2f} | {our_cpu / their_cpu:.2f}"
    print(f"| {workload} | {patterns:,} | {times} |", flush=True)
    return ours / theirs, our_cpu / their_cpu


def fraction(arguments: Namespace, targets: Targets) -> None:
    rows = against_tfsm(FRACTION, arguments.tfsm_fraction)
    if arguments.tfsm_fraction:
        ratios = [theirs / exact for theirs, exact, _ in rows.values()]
        targets.at_least("Fraction-Score, geometric mean", geometric_mean(ratios), 8)


def top(arguments: Namespace, targets: Targets) -> None:
    command = [*asyncfsm_command(), "mine", SHARED / "graphs/wcgoals.lg", "--top", 50]
    [runs] = side_by_side(partial(measure, [*command, "--workers", 2], memory_every=0.02))
    ours = median_run(runs)
    print(f"top 50 of wcgoals: {ours.seconds:.2f} s, down to {ours.records[-1]['support']}")
    targets.at_most("megabytes", ours.peak_memory / MEGABYTE, 300)
    if arguments.minting:
        graph = arguments.minting_graph.resolve()
        theirs = measure([arguments.minting.resolve(), "-d", graph, "-k", 50], memory_every=0.2)
        print(f"Minting: {theirs.seconds:.1f} s, {theirs.peak_memory / MEGABYTE:.0f} MB")
        targets.at_least("times as fast", theirs.seconds / ours.seconds, 5)


def top_of_any_size(_: Namespace, targets: Targets) -> None:
    """Checked against the patterns of a plain run down to the last support."""
    for workload in (HARD[0], HARD[1], HARD[3]):
        reading = ["--directed"] if workload.flags else []
        command = [*asyncfsm_command(), "mine", workload.path, *reading, "--workers", 2]
        ranked = measure([*command, "--top", 100], limit=60)
        targets.at_most(f"top 100 of {workload.path.name}, seconds", ranked.seconds, 59)
        if not ranked.was_stopped:
            supports = {each["id"]: each["support"] for each in ranked.records}
            above = measure([*command, "-s", min(supports.values()) + 1]).records
            if len(supports) != 100 or any(supports.get(at["id"]) != at["support"] for at in above):
                raise SystemExit("the ranking misses a pattern")


def bounded(_: Namespace, targets: Targets) -> None:
    [run] = checked(YEAST, ("--memory", "256M"), memory_every=0.01)
    targets.at_most(f"{YEAST} under 256M, megabytes", run.peak_memory / MEGABYTE, 256)
    targets.at_most("seconds to its first pattern", run.first_output, max(1, run.seconds / 10))


def vectors(_: Namespace, __: Targets) -> None:
    """The least mining time of three alternating runs, for each path that this CPU has."""
    portable, *others = paths = _native.supported_vectors()
    gains: dict[str, list[float]] = {name: [] for name in others}

    def seconds(workload: Workload, path: str) -> float:
        return mining_seconds(workload.traced(environment={"ASYNCFSM_VECTORS": path})[1])

    for workload in (*NINE, HARD[3], HARD[6], HARD[7]):
        times = side_by_side(*(partial(seconds, workload, path) for path in paths), rounds=3)
        least = dict(zip(paths, map(min, times), strict=True))
        for name in others:
            gains[name].append(least[portable] / least[name])
    for name, each in gains.items():
        spread = f"from {min(each):.2f} to {max(each):.2f}"
        print(f"{name} over {portable}: {geometric_mean(each):.2f}, {spread}")


def longest(arguments: Namespace, targets: Targets) -> None:
    """The largest size at which yeast, at threshold 300, is finished within a minute."""
    runners = {"asyncfsm": lambda workload: workload.run(limit=60)}
    if arguments.tfsm:
        runners["T-FSM"] = lambda workload: workload.run_tfsm(arguments.tfsm, limit=60)
    for name, runner in runners.items():
        for size in arguments.sizes if name == "asyncfsm" else (13, 14):
            run = runner(Workload("yeast", 300, size))
            ending = "not finished" if run.was_stopped else f"{run.seconds:.1f} s"
            print(f"{name}, {size} vertices: {ending}", flush=True)
            if (name, size) == ("asyncfsm", 22):
                targets.at_most("its seconds", run.seconds, 59)
            if run.was_stopped:
                break


def large(arguments: Namespace, targets: Targets) -> None:
    for workload in (MEDIUM, LARGE):
        ours = workload.run(memory_every=0.1)
        size = f"{ours.seconds:.1f} s, {ours.peak_memory / MEGABYTE:.0f} MB"
        print(f"{workload}: {len(ours.records):,} patterns, {size}", flush=True)
    if arguments.tfsm:
        # T-FSM would take hours, so it is stopped once it is clearly past the target.
        theirs = LARGE.run_tfsm(arguments.tfsm, limit=10.5 * ours.seconds, memory_every=1)
        state = "stopped unfinished" if theirs.was_stopped else f"{tfsm_count(theirs)} patterns"
        print(f"T-FSM: {theirs.seconds:.0f} s, {theirs.peak_memory / MEGABYTE:.0f} MB, {state}")
        targets.at_least("times as fast", theirs.seconds / ours.seconds, 10)
        targets.at_most("share of its memory", ours.peak_memory / theirs.peak_memory, 0.5)


def copies(_: Namespace, __: Targets) -> None:
    """A check at a size where T-FSM takes too long: ten copies have ten times the domains."""
    one = {each["id"]: each["domain_sizes"] for each in MEDIUM.run().of_type("pattern")}
    expected = {name: [10 * size for size in sizes] for name, sizes in one.items()}
    with tempfile.NamedTemporaryFile(suffix=".lg") as file:
        write_copies(MEDIUM.path, 10, Path(file.name))
        query = ["-s", 10 * MEDIUM.threshold, "--max-vertices", MEDIUM.max_vertices]
        for bound in ("2G", "120M"):  # with the graph mapped, and on disk
            run = measure([*asyncfsm_command(), "mine", file.name, *query, "--memory", bound])
            if {each["id"]: each["domain_sizes"] for each in run.of_type("pattern")} != expected:
                raise SystemExit(f"ten copies have other domain sizes under {bound}")
            print(f"under {bound}: all {len(expected):,} patterns are right", flush=True)


def under_least_bound(workload: Workload, bound: str) -> tuple[str, Run]:
    """Under `bound`, or else the higher one that its refusal names."""
    try:
        return bound, workload.run("--memory", bound, workers=None, memory_every=0.02)
    except RuntimeError as refusal:
        if not (least := re.search(r"a memory bound.* would do is (\w+)", str(refusal))):
            raise
        print(least[0])
        return under_least_bound(workload, least[1])


def squeezed(_: Namespace, __: Targets) -> None:
    """Under a quarter of the unbounded peak, on as many workers as that allows."""
    for workload in (LARGE, HUGE):
        free = workload.run(memory_every=0.02)
        bound, tight = under_least_bound(workload, f"{free.peak_memory // 4 // MEGABYTE}M")
        if not same_records(free, tight):
            raise SystemExit(f"the records differ under {bound}")
        for name, run in (("unbounded", free), (f"under {bound}", tight)):
            size = f"{run.seconds:.1f} s, {run.peak_memory / MEGABYTE:.0f} MB"
            print(f"{workload} {name}: {len(run.records):,} patterns, {size}", flush=True)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    for path in ("--tfsm", "--tfsm-fraction", "--minting", "--minting-graph", "--chart"):
        parser.add_argument(path, type=Path, metavar="PATH")
    parser.add_argument("--baseline", type=Path, metavar="PATH", help="the command of 0.1.0")
    parser.add_argument("--rounds", type=int, default=3, help="of runs against the baseline")
    parser.add_argument("--only", choices=["nine", "hard"], help="workloads for the baseline")
    parser.add_argument("--sizes", type=int, nargs="+", default=[20, 22, 32])
    parts = (nine, lazy, fraction, top, top_of_any_size, bounded, vectors, longest, large, copies)
    run_parts(parser, {part.__name__: part for part in (*parts, squeezed, baseline)})
