"""Small operations and tasks that exercise the engine without mining."""

import os
import signal
import time
import traceback
from dataclasses import dataclass
from multiprocessing.connection import Connection

import anyio
import orjson

from asyncfsm.query.fields import Query
from asyncfsm.runtime.job import Job
from asyncfsm.runtime.memory import resident


@dataclass(frozen=True, kw_only=True)
class ToyQuery(Query):
    op = "toy"


class Toy:
    """An operation whose `run` is any coroutine function of (share, output)."""

    def __init__(self, work, working_bytes=0):
        self.work = work
        self.bytes = working_bytes
        self.resumed = None

    def working_bytes(self):
        return self.bytes

    async def run(self, share, output, resume):
        self.resumed = resume
        await self.work(share, output)

    def progress(self):
        return {"size_reached": 2}

    def summary(self):
        return {"note": "all done"}

    def checkpoint(self):
        return {"at": 1}


class Collector:
    def __init__(self):
        self.records = []

    def results(self, lines, count):
        assert lines.count(b"\n") == count
        self.records += map(orjson.loads, lines.splitlines())

    def event(self, record):
        self.records.append(record)

    async def drain(self):
        await anyio.lowlevel.checkpoint()

    def of(self, kind):
        return [record for record in self.records if record["type"] == kind]


def toy_job(graph, work, *, working_bytes=0, timeout=None, **settings):
    sink = Collector()
    operation = Toy(work, working_bytes)
    return Job(ToyQuery(timeout=timeout), graph, sink, operation=operation, **settings), sink


def body(number):
    return b'{"id":"%016x","value":%d}' % (number, number)


def squares(count, seconds=0.0):
    async def work(share, output):
        async def consume(numbers):
            for number in numbers:
                output.add("pattern", [body(await share.run(square, number, seconds))])
                await output.drain()

        numbers = iter(range(count))
        async with anyio.create_task_group() as group:
            for _ in range(2 * share.workers):
                group.start_soon(consume, numbers)

    return work


def square(workspace, number, seconds):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass
    return number * number


def own_pid(workspace, seconds=0.0):
    time.sleep(seconds)
    return os.getpid()


def callers(workspace):
    return [frame.filename for frame in traceback.extract_stack()]


def variable(workspace, name):
    return os.environ.get(name)


def echo(workspace, value):
    return value


def die(workspace):
    os.kill(os.getpid(), signal.SIGKILL)


def die_while_answering(workspace, marker):
    """The first time, sends the start of a long result and dies."""
    if os.path.exists(marker):
        return "whole"
    open(marker, "w").close()

    def send_half(pipe, data):
        os.write(pipe.fileno(), len(data).to_bytes(4) + data[: len(data) // 2])
        die(workspace)

    Connection.send_bytes = send_half
    return "torn" * 1_000_000


def fail(workspace, error):
    raise error


def kept(workspace, version):
    return workspace.keep("slot", version, lambda: os.urandom(8))


def hoard(workspace, size):
    workspace.keep("hoard", 0, list).append(b"x" * size)


def hold_a_while(workspace, size):
    """Until the worker is killed, if it also holds a hoard."""
    held = b"x" * size
    while resident(os.getpid()).private > 2 * size:
        time.sleep(0.01)
    return len(held)


def read(workspace, name):
    with open(workspace.path(name)) as file:
        return file.read(), workspace.graph.edge_count


def grow_for_ever():
    held = []
    while True:
        held.append(b"x" * (1 << 20))
        time.sleep(0.002)


def die_at_first(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return "survived"
