"""Both cluster modes against the local engine.

python -m bench.cluster ../shared [replicated] [savings] [large]
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import orjson
import psutil
import uvloop
from asyncfsm.operations.mine.evaluators.partitioned.evaluator import Tactics, open_mining
from asyncfsm.operations.mine.evaluators.partitioned.spool import Spool

from asyncfsm.operations.mine import MineQuery
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.job import Job
from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine
from bench.engine import MINE, Nowhere
from bench.generate import power_law_graph

LONG_RUN = "yeast.lg -s 100 --max-vertices 9"
LARGE_VERTICES, LARGE_QUERY = 2_000_000, "-s 100000 --max-vertices 3"


class Run(NamedTuple):
    seconds: float
    until_first: float
    patterns: int
    digest: int  # of the records, whatever their order
    coordinator_peak: int
    worker_peak: int


def run(graph: object, words: str) -> Run:
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = psutil.Popen([*MINE, *f"{graph} {words}".split()], stdout=output)
        peaks: dict[int, int] = {}
        until_first = 0.0
        while process.poll() is None:
            if not os.fstat(output.fileno()).st_size:
                until_first = time.perf_counter() - started
            with suppress(psutil.Error, OSError, IndexError):
                for member in (process, *process.children()):
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    peaks[member.pid] = int(status.split("VmHWM:")[1].split()[0]) << 10
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.005 if time.perf_counter() < started + 1 else 0.2)
        seconds = time.perf_counter() - started
        assert process.returncode == 0
        output.seek(0)
        records = (orjson.dumps(orjson.loads(line) | {"seq": 0}) for line in output)
        digests = [int.from_bytes(hashlib.md5(record).digest()) for record in records]
    own_peak = peaks.pop(process.pid)
    return Run(seconds, until_first, len(digests), sum(digests), own_peak, max(peaks.values()))


def replicated(shared: Path) -> None:
    words = f"{shared}/graphs/{LONG_RUN}"
    local, dask = run(words, "--workers 2"), run(words, "--cluster local:2")
    assert local.digest == dask.digest
    print(f"{LONG_RUN}: {local.seconds:.1f} s locally, {dask.seconds:.1f} s on two Dask workers")
    print(f"  {dask.seconds / local.seconds:.2f} times, for {local.patterns:,} patterns")


def large(shared: Path) -> None:
    graph, peaks = power_law_graph(LARGE_VERTICES), []
    runs = []
    for mode in ("--workers 2", "--cluster local:8 --partitioned"):
        idle, full = (
            run("example", f"-s 1000 {mode}"),
            run(graph, f"{LARGE_QUERY} {mode}"),
        )
        above = full.coordinator_peak - idle.coordinator_peak, full.worker_peak - idle.worker_peak
        print(f"{mode}: {full.patterns} patterns in {full.seconds:.1f} s")
        print(f"  the first after {full.until_first:.1f} s")
        print(f"  above idle: coordinator {above[0] >> 20} MB, largest other {above[1] >> 20} MB")
        peaks.append(max(above))
        runs.append(full)
    assert runs[0].digest == runs[1].digest
    slowdown = runs[1].seconds / runs[0].seconds
    print(f"  {peaks[1] / peaks[0]:.2f} of the peak, {slowdown:.1f} times the time")


async def compare_tactics(path: Path, support: int, size: int) -> None:
    query = MineQuery(min_support=support, max_vertices=size)
    local = run(path, f"-s {support} --max-vertices {size} --workers 2")
    print(f"{path.stem} {support}/{size}: the local engine takes {local.seconds:.2f} s")
    async with open_cluster_engine(Resources(cluster="local:2")) as engine:
        connection = engine.pool.connection
        spool = Spool(engine.scratch, 2, ReadOptions()).read(str(path), query)
        for bound, together in ((True, True), (False, True), (True, False), (False, False)):
            tactics = Tactics(bound_first=bound, backward_together=together)
            async with open_mining(engine, connection, spool, query, tactics) as mining:
                done = await Job(query, mining.graph, Nowhere(), operation=mining).run(engine)
            assert (done["status"], done["patterns"]) == ("complete", local.patterns)
            print(
                f"  bound first {bound}, backward edges together {together}: "
                f"{mining.partitions.supersteps} supersteps, "
                f"{mining.partitions.bytes_sent / 1e6:.2f} MB, {done['seconds']:.1f} s"
            )


def savings(shared: Path) -> None:
    for name, support, size in (("citeseer", 100, 7), ("wcgoals", 800, 6), ("hprd", 50, 4)):
        uvloop.run(compare_tactics(shared / f"graphs/{name}.lg", support, size))


if __name__ == "__main__":
    parts = {"replicated": replicated, "savings": savings, "large": large}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
