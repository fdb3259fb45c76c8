"""Both cluster modes against the local engine.

python -m bench.cluster
"""

from argparse import ArgumentParser, Namespace

import uvloop

from asyncfsm.graph.read import IN_PARTS, read_into
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.evaluators.partitioned.partitioned_mining import PartitionedMining
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.job import Job
from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine
from bench.engine import Nowhere
from bench.measure import Run, Targets, asyncfsm_command, measure
from bench.workloads import Workload, run_parts, same_records

LONG_RUN = Workload("yeast", 100, 9)
LARGE_RUN = Workload("2000000", 100_000, 3)
SMALL_RUNS = [Workload("citeseer", 100, 7), Workload("wcgoals", 800, 6), Workload("hprd", 50, 4)]


def require_same(workload: Workload, local: Run, spread: Run) -> None:
    if not same_records(local, spread):
        raise SystemExit(f"{workload}: the cluster's records differ from the local ones")


def replicated(_: Namespace, targets: Targets) -> None:
    local, dask = LONG_RUN.run(), LONG_RUN.run("--cluster", "local:2", workers=None)
    require_same(LONG_RUN, local, dask)
    print(f"{LONG_RUN}: {local.seconds:.1f} s locally, {dask.seconds:.1f} s on two Dask workers")
    print(f"  {dask.seconds / local.seconds:.2f} times, for {len(local.records):,} patterns")


def large(_: Namespace, targets: Targets) -> None:
    runs, peaks = [], []
    for mode in ("--workers 2", "--cluster local:8 --partitioned"):
        small = [*asyncfsm_command(), "mine", "example", "-s", 40, *mode.split()]
        idle = measure(small, memory_every=0.01)
        full = LARGE_RUN.run(*mode.split(), workers=None, memory_every=0.2)
        above = full.leader_peak - idle.leader_peak, full.child_peak - idle.child_peak
        print(f"{mode}: {len(full.records)} patterns in {full.seconds:.1f} s")
        print(f"  the first after {full.first_output:.1f} s")
        print(f"  above idle: coordinator {above[0] >> 20} MB, largest other {above[1] >> 20} MB")
        peaks.append(max(above))
        runs.append(full)
    require_same(LARGE_RUN, *runs)
    slowdown = runs[1].seconds / runs[0].seconds
    print(f"  {peaks[1] / peaks[0]:.2f} of the peak, {slowdown:.1f} times the time")


async def count_traffic(workload: Workload) -> None:
    local = workload.run()
    query = MineQuery(
        min_support=workload.threshold, max_vertices=workload.max_vertices, partitioned=True
    )
    async with open_cluster_engine(Resources(cluster="local:2")) as engine:
        graph = read_into(workload.path, engine.scratch / "graph", ReadOptions(), IN_PARTS)
        mining = PartitionedMining(graph, query)
        done = await Job(query, graph, Nowhere(), operation=mining).run(engine)
    assert (done["status"], done["patterns"]) == ("complete", len(local.records))
    partitions = mining.partitions
    print(
        f"| {workload} | {partitions.supersteps} | {partitions.bytes_sent / 1e6:.1f} MB "
        f"| {done['seconds']:.1f} s | {local.seconds:.2f} s |"
    )


def traffic(_: Namespace, targets: Targets) -> None:
    print("| workload | supersteps | sent | time | local engine |\n|---|---|---|---|---|")
    for workload in SMALL_RUNS:
        uvloop.run(count_traffic(workload))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (replicated, traffic, large)}
    run_parts(ArgumentParser(description=__doc__), parts)
