"""Hard days for a server. The tests run them briefly, and bench/service.py at length."""

import asyncio
import random
import signal
import threading
import time
from contextlib import contextmanager, suppress

import orjson
import psutil

from tests.service.harness import is_gone, until

YEAST = {"op": "mine", "graph": "yeast", "min_support": 50, "max_vertices": 6}


def follow_through_kills(server, request, seed, result_count, kills=1):
    """What a client sees of a detached job whose workers or server die at random moments."""
    chance = random.Random(seed)
    job, seen = server.detach(**request), []
    for moment in sorted(chance.sample(range(result_count), kills)):
        with server.connect(op="watch", job=job, after=len(seen)) as connection:
            seen += connection.results(max(0, moment - len(seen)))
            time.sleep(chance.uniform(0, 0.02))
            _kill_something(server, chance)
    *records, done = server.ask(op="watch", job=job, after=len(seen))
    seen += records[1:]
    assert (done["status"], done["patterns"]) == ("complete", len(seen)), (records[-1:], done)
    assert [record["seq"] for record in seen] == list(range(1, len(seen) + 1))
    assert server.ask(op="watch", job=job)[1:-1] == seen
    return seen


def _kill_something(server, chance):
    workers = server.workers()
    victim = chance.choice(["worker", "workers", "server", "server", "server gently", "all"])
    for worker in {"worker": workers[:1], "workers": workers, "all": workers}.get(victim, []):
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    if not victim.startswith("worker"):
        server.stop(signal.SIGTERM if victim == "server gently" else signal.SIGKILL)
        until(lambda: all(map(is_gone, workers)))
        server.start()


async def follow_in_a_crowd(server, request, readers, stalled):
    """How many results each reader got, while `stalled` more clients read nothing."""
    watch = {"op": "watch", "job": server.detach(**request)}
    idle = [server.connect(watch) for _ in range(stalled)]

    async def read():
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port, limit=2**18)
        writer.write(orjson.dumps(watch) + b"\n")
        count, tail = 0, b""
        while piece := await reader.read(2**18):
            count += (tail[-5:] + piece).count(b'"seq":')
            tail = (tail + piece[-1000:])[-1000:]
        writer.close()
        assert orjson.loads(tail.splitlines()[-1])["status"] == "complete"
        return count

    try:
        return await asyncio.gather(*(read() for _ in range(readers)))
    finally:
        for connection in idle:
            connection.close()


def pss(server):
    total = 0
    for process in (psutil.Process(server.process.pid), *server.workers()):
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total


@contextmanager
def sampling_pss(server):
    samples, stopped = [pss(server)], threading.Event()

    def sample():
        while not stopped.wait(0.05):
            samples.append(pss(server))

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        stopped.set()
        thread.join()


def timed(server, request):
    """Seconds from connecting to the end of the answer."""
    started = time.perf_counter()
    with server.connect(request) as connection:
        answer = connection.file.read()
    seconds = time.perf_counter() - started
    assert orjson.loads(answer.splitlines()[-1])["status"] == "complete", answer[-500:]
    return seconds
