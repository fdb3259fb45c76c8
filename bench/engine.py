"""What the engine itself costs: starting, stopping, each task, each result, and sharing.

python -m bench.engine ../shared
"""

import asyncio
import itertools
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import uvloop

import asyncfsm
from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.graph import file_of
from asyncfsm.operations import operation_module
from asyncfsm.operations.mine import MineQuery
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.engine import Engine, open_engine
from asyncfsm.runtime.job import Job
from bench.measure import asyncfsm_command, measure, median_run, side_by_side

MINE = [*asyncfsm_command(), "mine"]


class Nowhere:
    def results(self, lines: bytes, count: int) -> None: ...

    def event(self, record: dict[str, Any]) -> None: ...

    async def drain(self) -> None: ...


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def start_to_exit() -> None:
    commands = [sys.executable, "-c", "import numpy, anyio"], [*MINE, "example", "-s", "40"]
    runs = side_by_side(*(partial(measure, command) for command in commands), rounds=15)
    bare, ours = (median_run(each).seconds for each in runs)
    print(f"start to exit: {ours * 1e3:.0f} ms, {ours / bare:.2f} times importing numpy and anyio")


def stopping(yeast: Path) -> None:
    def time_to_stop(stop: Callable[[Any], object]) -> float:
        words = [*MINE, str(yeast), "-s", "50", "--min-vertices", "32", "--events"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            time.sleep(1)
            return seconds_of(lambda: (stop(process), process.wait()))

    print(f"Ctrl-C: {time_to_stop(lambda run: run.send_signal(signal.SIGINT)) * 1e3:.0f} ms")
    print(f"closed pipe: {time_to_stop(lambda run: run.stdout.close()) * 1e3:.0f} ms")


def spin(workspace: object, seconds: float) -> tuple[float, float]:
    started = time.monotonic()
    while time.monotonic() < started + seconds:
        pass
    return started, time.monotonic()


async def task_costs(graph: GraphFile) -> None:
    from bench.engine import spin  # under the name by which a worker can import it

    job = Job(MineQuery(min_support=1), graph, Nowhere())

    async def times(
        workers: int, callers: int, count: int, seconds: float
    ) -> tuple[list[Any], float]:
        async with (
            open_engine(Resources(workers=workers), modules=("bench.engine",)) as engine,
            engine.share(job.claim, job.stop) as share,
        ):
            while len(engine.pool.scheduler.running) < workers:
                await asyncio.sleep(0.05)

            async def caller() -> list[tuple[float, float]]:
                return [await share.run(spin, seconds) for _ in range(count // callers)]

            before = time.process_time()
            spans = await asyncio.gather(*(caller() for _ in range(callers)))
            return sorted(span for own in spans for span in own), time.process_time() - before

    for workers in (2, 64):
        spans, cpu = await times(workers, 2 * workers, 6400, 0)
        print(f"coordinator CPU a task, {workers} workers: {cpu / len(spans) * 1e6:.0f} us")
    for callers, how in ((1, "one task at a time"), (2, "one task waiting")):
        spans, _ = await times(1, callers, 200, 0.005)
        gap = statistics.median(b[0] - a[1] for a, b in itertools.pairwise(spans))
        print(f"gap between tasks, {how}: {gap * 1e6:.0f} us")
    bodies = [b'{"id":"%016x","text":"%s"}' % (number, b"x" * 220) for number in range(1000)]
    each = seconds_of(lambda: [job.add("pattern", bodies) for _ in range(500)]) / 500_000
    print(f"coordinator time a result: {each * 1e9:.0f} ns")


async def sharing(small: GraphFile, yeast: GraphFile) -> None:
    async def small_job(engine: Engine) -> float:
        query = MineQuery(min_support=100, max_vertices=6)
        runs = [await Job(query, small, Nowhere()).run(engine) for _ in range(7)]
        return float(statistics.median(done["seconds"] for done in runs))

    async with open_engine(Resources(workers=2), modules=(operation_module("mine"),)) as engine:
        alone = await small_job(engine)
        endless = Job(MineQuery(min_support=50), yeast, Nowhere())
        running = asyncio.create_task(endless.run(engine))
        await asyncio.sleep(2)
        beside = await small_job(engine)
        endless.cancel()
        await running
    print(f"a small job: {alone * 1e3:.0f} ms alone, {beside * 1e3:.0f} ms beside an endless one")


def main(shared: Path) -> None:
    start_to_exit()
    stopping(shared / "graphs/yeast.lg")
    small, yeast = (
        asyncfsm.read_graph(shared / f"graphs/{name}.lg") for name in ("citeseer", "yeast")
    )
    uvloop.run(task_costs(file_of(small)))
    uvloop.run(sharing(file_of(small), file_of(yeast)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
