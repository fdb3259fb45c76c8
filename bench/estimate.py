"""How right and how quick `estimate` is, and what planning does for `mine`.

python -m bench.estimate
"""

from argparse import ArgumentParser, Namespace
from functools import partial
from statistics import mean, median

from bench.measure import Run, Targets, fastest_run, side_by_side
from bench.scaling import simulate_on
from bench.workloads import (
    FACEBOOK,
    HARD,
    LARGE,
    NINE,
    WORDNET,
    Trace,
    Workload,
    mining_seconds,
    run_parts,
    same_records,
)

SYDNEY = HARD[3]
DEEP_YEAST = Workload("yeast", 300, 32)
LONG_PATHS = [Workload("yeast", 300, size) for size in (19, 24)]
SETTINGS = ("off", "on", "auto")


def fastest(runs: list[tuple[Run, Trace]]) -> tuple[Run, Trace]:
    return min(runs, key=lambda each: each[0].seconds)


def prediction(arguments: Namespace, targets: Targets) -> None:
    """Costs are of whole processes. The true time leaves out reading, as a prediction does."""
    print("| workload | exact run | estimate over exact | predicted over true | lower bound |")
    print("|---" * 5 + "|")
    costs, errors, unflagged = [], [], []
    for workload in (*NINE, *HARD, *LONG_PATHS):
        runs = side_by_side(
            partial(workload.traced, "--events", "--plan", "off"),
            partial(workload.traced, "--events", op="estimate"),
            rounds=arguments.rounds * (3 if workload in NINE else 1),
        )
        (exact, tasks), (estimate, _) = map(fastest, runs)
        predicted = estimate.of_type("done")[0]["prediction"]
        costs.append(estimate.seconds / exact.seconds)
        errors.append(predicted["seconds"] / mining_seconds(tasks))
        if not predicted["lower_bound"]:
            unflagged.append(errors[-1])
        cells = f"{exact.seconds:.2f} s | {costs[-1]:.2f} | {errors[-1]:.2f}"
        print(f"| {workload} | {cells} | {'yes' * predicted['lower_bound']} |", flush=True)
    targets.at_most("estimate over exact, worst", max(costs), 1.2)
    close = sum(1 / 3 <= each <= 3 for each in errors[: -len(LONG_PATHS)])
    targets.at_least("predictions within 3 times, of the 18", close, 14)
    targets.at_least("predicted over true, least that is no lower bound", min(unflagged), 0.1)


def accuracy(arguments: Namespace, targets: Targets) -> None:
    for workload in (WORDNET, FACEBOOK, SYDNEY, LARGE):
        exact, tasks = workload.traced("--plan", "off")
        exact_seconds = mining_seconds(tasks)
        truth = {record["id"]: record["support"] for record in exact.of_type("pattern")}
        scores, held, shares, errors = [], [], [], []
        for seed in range(arguments.seeds):
            run, tasks = workload.traced("--events", "--seed", seed, op="estimate")
            intervals = {record["id"]: record["interval"] for record in run.of_type("estimate")}
            common = intervals.keys() & truth.keys()
            scores.append(2 * len(common) / (len(intervals) + len(truth)))
            held += (intervals[id][0] <= truth[id] <= intervals[id][1] for id in common)
            shares.append(mining_seconds(tasks) / exact_seconds)
            errors.append(run.of_type("done")[0]["prediction"]["seconds"] / exact_seconds)
        print(f"{workload}: the exact run mines for {exact_seconds:.2f} s")
        targets.at_least("  F-measure, worst seed", min(scores), 0.97)
        targets.at_least("  intervals that hold the support", mean(held), 0.9)
        targets.at_most(
            "  share of the exact time", median(shares), 0.2 if workload == LARGE else 1.2
        )
        targets.at_least("  predicted over true time, least", min(errors), 1 / 3)
        targets.at_most("  predicted over true time, most", max(errors), 3)


def planning(arguments: Namespace, targets: Targets) -> None:
    """Whole runs on two workers."""
    print("| workload | off | on | auto |\n|---|---|---|---|")
    worst = 0.0
    for workload in (*NINE, LARGE):
        runs = side_by_side(
            *(partial(workload.run, "--plan", setting) for setting in SETTINGS),
            rounds=arguments.rounds * (1 if workload == LARGE else 3),
        )
        if not same_records(runs[0][0], runs[1][0]):
            raise SystemExit(f"{workload}: planning changed the records")
        # The least of each, as a difference of 5% is easily lost in noise.
        off, on, auto = (fastest_run(each).seconds for each in runs)
        print(f"| {workload} | {off:.2f} s | {on:.2f} s | {auto:.2f} s |", flush=True)
        worst = max(worst, auto / min(off, on))
    targets.at_most("auto over the better setting, worst", worst, 1.05)


def simulated(arguments: Namespace, targets: Targets) -> None:
    """Seconds and tasks on 64 simulated workers."""
    print("| workload | off | on | auto |\n|---|---|---|---|")
    gains = {}
    for workload in (SYDNEY, DEEP_YEAST, WORDNET, FACEBOOK):
        planned = (workload._replace(flags=(*workload.flags, "--plan", each)) for each in SETTINGS)
        runs = side_by_side(
            *(partial(simulate_on, each, 64) for each in planned), rounds=arguments.rounds
        )
        off, on, auto = least = [min(run for [run] in each) for each in runs]
        if not off.patterns == on.patterns == auto.patterns:
            raise SystemExit(f"{workload}: planning changed the patterns")
        cells = " | ".join(f"{each.seconds:.2f} s ({each.tasks:,})" for each in least)
        print(f"| {workload} | {cells} |", flush=True)
        gains[workload] = off.seconds / on.seconds, off.seconds / auto.seconds
    # Of these, only it has stragglers level after level.
    for setting, gain in zip(SETTINGS[1:], gains[SYDNEY], strict=True):
        targets.at_least(f"{SYDNEY}, times as fast with --plan {setting}", gain, 1.1)
    targets.at_least("times as fast with auto, worst", min(auto for _, auto in gains.values()), 0.9)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument(
        "--rounds", type=int, default=3, help="of a long run; the least time counts"
    )
    parts = (prediction, accuracy, planning, simulated)
    run_parts(parser, {part.__name__: part for part in parts})
