"""How right and how quick `estimate` is, and what planning does for `mine`.

python -m bench.estimate
"""

from argparse import ArgumentParser, Namespace
from functools import partial
from statistics import mean, median

from bench.measure import Targets, fastest_run, side_by_side
from bench.workloads import FACEBOOK, LARGE, NINE, WORDNET, mining_seconds, run_parts, same_records


def accuracy(arguments: Namespace, targets: Targets) -> None:
    for workload in (WORDNET, FACEBOOK, LARGE):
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
            "  share of the exact time", median(shares), 0.2 if workload == LARGE else 1
        )
        targets.at_least("  predicted over true time, least", min(errors), 1 / 3)
        targets.at_most("  predicted over true time, most", max(errors), 3)


def planning(_: Namespace, targets: Targets) -> None:
    print("| workload | off | on | auto |\n|---|---|---|---|")
    worst = 0.0
    for workload in (*NINE, LARGE):
        runs = side_by_side(
            *(partial(workload.run, "--plan", setting) for setting in ("off", "on", "auto")),
            rounds=3 if workload == LARGE else 9,
        )
        if not same_records(runs[0][0], runs[1][0]):
            raise SystemExit(f"{workload}: planning changed the records")
        # The least of each, as a difference of 5% is easily lost in noise.
        off, on, auto = (fastest_run(each).seconds for each in runs)
        print(f"| {workload} | {off:.2f} s | {on:.2f} s | {auto:.2f} s |", flush=True)
        worst = max(worst, auto / min(off, on))
    targets.at_most("auto over the better setting, worst", worst, 1.05)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    run_parts(parser, {"accuracy": accuracy, "planning": planning})
