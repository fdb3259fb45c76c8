"""Measures the server: `python -m bench.service [PART ...]`."""

import asyncio
import signal
import statistics
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import psutil

from asyncfsm.runtime.memory import allow_open_files
from bench.answers import differences, read_expected
from bench.generate import power_law_graph
from bench.measure import Targets
from bench.workloads import SHARED, run_parts
from tests.service import trials
from tests.service.browser import chromium
from tests.service.harness import Server, as_set, until

MEGABYTE = 2**20

SMALL = {"op": "mine", "graph": "citeseer", "min_support": 300, "max_vertices": 3}
BESIDE = {
    "citeseer 300/3": SMALL,
    "citeseer 300": {"op": "mine", "graph": "citeseer", "min_support": 300},
    "hprd 50/6": trials.YEAST | {"graph": "hprd"},
}

_SCROLL = """async () => {
    const frames = [];
    for (let before = await new Promise(requestAnimationFrame); frames.length < 300; ) {
        scrollBy(0, 40);
        const now = await new Promise(requestAnimationFrame);
        frames.push(now - before);
        before = now;
    }
    return frames;
}"""
_SORT = """(order) => {
    const form = document.getElementById("filters"), started = performance.now();
    form.elements.order.value = order;
    form.dispatchEvent(new Event("input"));
    return performance.now() - started;
}"""


@contextmanager
def serving(*arguments: Any, **settings: Any) -> Iterator[Server]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, SHARED / "graphs", *arguments, workers=2, **settings) as server,
    ):
        yield server


def _check_loop(server: Server, targets: Targets, case: str) -> None:
    lag, busy = (1000 * server.metric(f"loop_{name}_seconds") for name in ("lag", "busy"))
    print(f"{case}: lag at worst {lag:.0f} ms")
    targets.at_most("the loop's CPU time in one tick, in ms", busy, 100)


def latency(_: Namespace, targets: Targets) -> None:
    """1,000 small jobs in a row on a loaded graph."""
    with serving() as server:
        process = psutil.Process(server.process.pid)
        for _warm_up in range(100):
            trials.timed(server, SMALL)
        time.sleep(0.2)
        memory, files = trials.pss(server), process.num_fds()
        times = sorted(1000 * trials.timed(server, SMALL) for _job in range(1000))
        time.sleep(0.2)
        memory_after, files_after = trials.pss(server), process.num_fds()
    print(f"median {times[499]:.1f} ms, 99th percentile {times[989]:.1f} ms")
    print(f"PSS {memory / MEGABYTE:.1f} -> {memory_after / MEGABYTE:.1f} MB")
    targets.at_most("PSS after over before", memory_after / memory, 1.05)
    targets.at_most("open files after less before", files_after - files, 0)


def fairness(_: Namespace, targets: Targets) -> None:
    """Jobs beside an endless one, within three times their time alone plus a second."""
    with serving() as server:

        def times() -> dict[str, list[float]]:
            return {
                name: [trials.timed(server, job) for _ in range(5)] for name, job in BESIDE.items()
            }

        alone = {name: statistics.median(seconds) for name, seconds in times().items()}
        endless = server.detach(op="mine", graph="yeast", min_support=50)
        time.sleep(3)
        beside = {name: max(seconds) for name, seconds in times().items()}
        assert server.job(endless)["status"] == "running"
    for name in BESIDE:
        print(f"{name}: {alone[name]:.3f} s alone, at worst {beside[name]:.3f} s beside")
        targets.at_most("share of the time allowed", beside[name] / (3 * alone[name] + 1), 1)


def turns(_: Namespace, targets: Targets) -> None:
    """A small job beside 7 and then 30 endless ones, which fill --memory 256M."""
    with serving("--memory", "256M") as server:
        trials.timed(server, SMALL)
        for more in (7, 23):
            for _job in range(more):
                server.detach(op="mine", graph="human", min_support=20, min_vertices=30)
            time.sleep(3)
            slowest = max(trials.timed(server, SMALL) for _job in range(10))
            running = server.metric('jobs{state="running"}')
            targets.at_most(f"seconds beside {running:.0f} endless jobs", slowest, 2)


def crowd(_: Namespace, targets: Targets) -> None:
    """200 clients follow yeast 50/6 under --memory 384M, and 20 of them stall until the end."""
    with serving("--memory", "384M") as server:
        alone = min(trials.timed(server, trials.YEAST) for _run in range(2))
        with trials.sampling_pss(server) as samples:
            started = time.perf_counter()
            counts = asyncio.run(trials.follow_in_a_crowd(server, trials.YEAST, 180, 20))
            seconds = time.perf_counter() - started
    print(f"{seconds:.1f} s for all, {alone:.1f} s for one client")
    targets.at_least("clients that got all 25,338 patterns", counts.count(25_338), 200)
    targets.at_most("peak PSS in MB", max(samples) / MEGABYTE, 384)


def multitude(_: Namespace, targets: Targets) -> None:
    """5,000 clients follow yeast 50/5 under --memory 512M, and 500 of them stall until the end."""
    allow_open_files(6000)
    request = trials.YEAST | {"max_vertices": 5}
    expected = read_expected(SHARED / "expected/mni-yeast-50-6.ndjson.gz")
    right = sum(len(pattern["vertices"]) <= 5 for pattern in expected)
    for name in ("TCP", "HTTP"):
        with serving("--memory", "512M", "--max-connections", 5100) as server:
            crowd = trials.follow_in_a_crowd(server, request, 4500, 500, name == "HTTP")
            with trials.sampling_pss(server) as samples:
                started = time.perf_counter()
                counts = asyncio.run(crowd)
                seconds = time.perf_counter() - started
            _check_loop(server, targets, f"{name}, {seconds:.0f} s")
        targets.at_least(f"clients that got all {right:,} patterns", counts.count(right), 5000)
        targets.at_most("peak PSS in MB", max(samples) / MEGABYTE, 512)


def long_requests(_: Namespace, targets: Targets) -> None:
    """The event loop's lag while patterns of 990 KB are matched and counted."""
    patterns = (
        ",".join(["(a)--(b)"] * 110_000),
        *(f"(a:{label})--(b)" for label in ("x" * 990_000, "é" * 490_000)),
    )
    with serving() as server:
        requests = product(("match", "count"), patterns)
        seconds = max(
            trials.timed(server, {"op": op, "graph": "citeseer", "pattern": pattern})
            for op, pattern in requests
        )
        lag = server.metric("loop_lag_seconds")
        _check_loop(server, targets, f"the slowest request took {seconds:.1f} s")
    targets.at_most("longest lag over the slowest request", lag / seconds, 0.05)


def long_records(_: Namespace, targets: Targets) -> None:
    """The event loop's lag while single records of 5 and then 50 MB are written."""
    with tempfile.TemporaryDirectory() as folder:
        ring = Path(folder, "ring.txt")
        ring.write_text("".join(f"v{n:079} v{(n + 1) % 30_000:079}\n" for n in range(30_000)))
        with serving(ring) as server:
            for size in (2, 20):
                request = {"op": "match", "graph": "ring", "pattern": "--".join(["()"] * size)}
                trials.timed(server, request | {"domains": True})
                _check_loop(server, targets, f"{size} domains of 2.5 MB")
        with serving(ring) as server:  # Here the whole record comes from a worker.
            request = {"op": "mine", "graph": "ring", "min_support": 2, "domains": True}
            pattern = server.ask(request | {"min_vertices": 20, "max_vertices": 20})[1]
            _check_loop(server, targets, f"a mined pattern with {len(pattern['domains'])} of them")


def resuming(_: Namespace, targets: Targets) -> None:
    """A match is killed after two million embeddings, before its first checkpoint."""
    request = {"op": "match", "graph": "facebook", "pattern": "(a)--(b)--(c)--(d)"}

    def seconds_until(count: int) -> float:
        started = time.perf_counter()
        until(lambda: server.job(job)["patterns"] > count)
        return time.perf_counter() - started

    with serving(limits={"checkpoint_seconds": 3600}) as server:
        job = server.detach(**request, embeddings=10**12)
        work = seconds_until(2_000_000)
        server.stop(signal.SIGKILL)
        again = seconds_until(server.start().job(job)["patterns"])
    print(f"{work:.1f} s of work; the next result came {again:.1f} s after the restart")
    targets.at_most("time to resume over the work lost", again / work, 1)


def loading(_: Namespace, targets: Targets) -> None:
    """How long /health waits while a graph of 10 million edges is read."""
    graph = power_law_graph(1_000_000)
    request = {"op": "mine", "graph": graph.stem, "min_support": 10**6}
    waits = []
    with serving(graph) as server, ThreadPoolExecutor() as threads:
        job = threads.submit(trials.timed, server, request)
        while not job.done():
            started = time.perf_counter()
            server.http("GET", "/health")
            waits.append(time.perf_counter() - started)
            time.sleep(0.01)
    print(f"at worst {1000 * max(waits):.0f} ms in {job.result():.1f} s")
    targets.at_most("longest wait over the time to read", max(waits) / job.result(), 0.1)


def page(_: Namespace, targets: Targets) -> None:
    """The page with yeast 50/6: frame times while scrolling, and the time to sort."""
    with serving() as server, chromium() as browser:
        job = server.ask(trials.YEAST | {"examples": 5})[0]["job"]
        tab = browser.new_page(viewport={"width": 1400, "height": 900})
        started = time.perf_counter()
        tab.goto(f"http://{server.address}/#{job}")
        tab.wait_for_selector("#state[data-state=complete]")
        tab.wait_for_selector(".card svg")
        loaded = time.perf_counter() - started
        frames = sorted(tab.evaluate(_SCROLL))
        sorting = max(tab.evaluate(_SORT, order) for order in ("highest", "largest", "labels"))
    print(f"loads in {loaded:.1f} s; sorts in at most {sorting:.0f} ms")
    print(f"frames: median {frames[150]:.0f} ms, 99th percentile {frames[296]:.0f} ms")
    targets.at_most("median frame over the quickest", frames[150] / frames[0], 1.2)


def kills(_: Namespace, targets: Targets) -> None:
    """Workers or the server killed at 50 seeded moments of 50 jobs, and then of five long ones."""
    # Many checkpoints in a short job, so that kills fall before, between and during them.
    with serving(limits={"checkpoint_seconds": 0.1}) as server:
        for graph, jobs in (("hprd", 50), ("yeast", 5)):
            request = trials.YEAST | {"graph": graph}
            undisturbed = server.ask(request)[1:-1]
            expected = read_expected(SHARED / f"expected/mni-{graph}-50-6.ndjson.gz")
            assert differences(undisturbed, expected) == []
            right, wrong = as_set(undisturbed), 0
            for seed in range(jobs):
                seen = trials.follow_through_kills(server, request, seed, len(right), 50 // jobs)
                wrong += as_set(seen) != right
            targets.at_most(f"wrong answers among {jobs} jobs on {graph}", wrong, 0)


if __name__ == "__main__":
    parts = (
        latency,
        fairness,
        turns,
        crowd,
        multitude,
        long_requests,
        long_records,
        resuming,
        loading,
        page,
        kills,
    )
    run_parts(ArgumentParser(description=__doc__), {part.__name__: part for part in parts})
