"""Times the plan that the planner picks against the other candidates, on sampled patterns.

    python -m bench.counting_plans ../shared

A pattern has up to thousands of candidates. Each races the best time so far and is stopped when it
passes it. Where there are over `--rivals`, half of those raced are the cheapest by estimate and
half are random. Times are of one thread's CPU, for the pattern's own loops: the correction terms
are the same for every decomposition, and are planned as patterns in their own right.
"""

import argparse
import random
import sys
import time
from math import inf
from pathlib import Path

import asyncfsm
from asyncfsm.graph.graph import file_of
from asyncfsm.operations.count import CountQuery
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.motif_builder import MotifBuilder
from asyncfsm.operations.count.program import Program
from asyncfsm.operations.count.symmetry import canonical
from asyncfsm.operations.count.targets import ResolvedQuery
from bench.every_plan import ExhaustivePlanner

SAMPLES = [("email", 5), ("yeast", 6), ("wikivote", 4), ("hprd", 5)]
TARGET = 2.0


def run_seconds(views, plan, limit):
    program = Program(views, plan.motif.size)
    program.add(plan)
    interpreter, started = program.interpreter(), time.thread_time()
    while not interpreter.run(0.002, 0):
        if time.thread_time() - started > limit:
            return inf
    return time.thread_time() - started


def race(planner, views, motif, rival_count, chance):
    """The chosen plan's seconds, the best rival's, and how many candidates there are."""
    chosen = planner.best(motif)
    rivals = sorted(planner.candidates(motif), key=lambda plan: plan.seconds)
    total, half = len(rivals), rival_count // 2
    rivals[half:] = chance.sample(rivals[half:], min(half, len(rivals[half:])))
    best = ours = min(run_seconds(views, chosen, inf) for _ in range(2))
    for rival in rivals:
        best = min(best, run_seconds(views, rival, best))
    return ours, best, total


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path, help="the folder with graphs/")
    parser.add_argument("--patterns", type=int, default=6, help="for each graph")
    parser.add_argument("--rivals", type=int, default=60, help="for each pattern")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, ratios = random.Random(arguments.seed), []
    for name, size in SAMPLES:
        graph = asyncfsm.read_graph(arguments.shared / "graphs" / f"{name}.lg")
        resolved = ResolvedQuery(file_of(graph), CountQuery(motifs=size))
        model = CostModel(resolved.views.in_memory())
        texts = [target.fields["text"] for target in resolved.targets(model.views)]
        for text in chance.sample(texts, min(arguments.patterns, len(texts))):
            motif = canonical(MotifBuilder(file_of(graph), CountQuery(pattern=text)).motif())
            ours, best, total = race(
                ExhaustivePlanner(model, size), model.views, motif, arguments.rivals, chance
            )
            ratios.append(ours / best)
            times = f"{ours * 1e3:8.1f} ms, best {best * 1e3:8.1f} ms of {total:5}"
            print(f"{name:9}{times}, ratio {ratios[-1]:4.2f}  {text}", flush=True)
    within = sum(ratio <= TARGET for ratio in ratios)
    print(f"{within} of {len(ratios)} within {TARGET:g} times the best; worst {max(ratios):.2f}")
    sys.exit(within < len(ratios))


if __name__ == "__main__":
    main()
