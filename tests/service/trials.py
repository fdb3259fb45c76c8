"""Hard days for a server. The tests run them briefly, and bench/service.py at length."""

import asyncio
import random
import signal
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import anyio
import orjson
import psutil

from tests.service.harness import is_gone, until

YEAST = {"op": "mine", "graph": "yeast", "min_support": 50, "max_vertices": 6}
VICTIMS = ["worker", "workers", "server", "server", "server gently", "all"]


def follow_through_kills(server, request, seed, result_count, kills=1):
    """What a client sees of a detached job whose workers or server die at random moments."""
    chance = random.Random(seed)
    job, seen = server.detach(**request), []
    for moment in sorted(chance.sample(range(result_count), kills)):
        with server.connect(op="watch", job=job, after=len(seen)) as connection:
            seen += connection.results(max(0, moment - len(seen)))
            time.sleep(chance.uniform(0, 0.02))
            kill(server, chance.choice(VICTIMS))
    *records, done = server.ask(op="watch", job=job, after=len(seen))
    seen += records[1:]
    assert (done["status"], done["patterns"]) == ("complete", len(seen)), (records[-1:], done)
    assert [record["seq"] for record in seen] == list(range(1, len(seen) + 1))
    assert server.ask(op="watch", job=job)[1:-1] == seen
    return seen


def kill(server, victim):
    workers = server.workers()
    for worker in {"worker": workers[:1], "workers": workers, "all": workers}.get(victim, []):
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    if not victim.startswith("worker"):
        server.stop(signal.SIGTERM if victim == "server gently" else signal.SIGKILL)
        until(lambda: all(map(is_gone, workers)))
        assert "Traceback" not in server.messages, server.messages
        server.start()


async def follow_in_a_crowd(server, request, readers, stalled, over_http=False):
    """How many results each client got. The last `stalled` read nothing until the rest are done."""
    buffer = bytearray(2**18)

    async def read(client):
        count, tail = 0, b""
        while True:
            await anyio.wait_readable(client)
            if not (size := client.recv_into(buffer)):
                break
            count += buffer.count(b'"seq":', 0, size)
            count += (tail[-5:] + buffer[: min(size, 5)]).count(b'"seq":')
            tail = (tail + buffer[max(0, size - 1000) : size])[-1000:]
        assert orjson.loads(tail.splitlines()[-1])["status"] == "complete"
        return count

    with ExitStack() as stack:
        clients = [stack.enter_context(server.connect()).socket for _ in range(readers + stalled)]
        job = server.detach(**request)
        watch = orjson.dumps({"op": "watch", "job": job}) + b"\n"
        for client in clients:
            client.sendall(
                f"GET /watch?job={job} HTTP/1.0\r\n\r\n".encode() if over_http else watch
            )
        counts = await asyncio.gather(*map(read, clients[:readers]))
        return counts + await asyncio.gather(*map(read, clients[readers:]))


def pss(server):
    return sum(size for size, _ in pss_by_process(server).values())


def pss_by_process(server):
    """The PSS and the command of the server and of each descendant, by process id.

    All are listed before any is measured, so a process is not counted beside its successor.
    """
    found = {}
    for pid, command in dict(_family(server.process.pid, None)).items():
        with suppress(psutil.Error, OSError):
            found[pid] = psutil.Process(pid).memory_full_info().pss, command
    return found


def _family(pid, parent_command):
    """psutil would list the whole machine's processes to find these.

    One may come twice: while a process dies, its children pass from each thread to the next.
    """
    with suppress(psutil.Error, OSError):
        # Between vfork and exec a child shows its parent's memory as its own.
        if (command := psutil.Process(pid).cmdline()) != parent_command:
            yield pid, command
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            with suppress(OSError):  # The thread has ended.
                for child in children.read_text().split():
                    yield from _family(int(child), command)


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
