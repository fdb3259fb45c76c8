"""The event loop carries an executor's messages, and is never held up by its process."""

import asyncio
import os
import signal
import threading

import anyio
import pytest

from asyncfsm.runtime.pools.executor import LoopExecutor
from asyncfsm.runtime.pools.start_method import WorkerProcess


@pytest.fixture
async def started(tmp_path):
    process = WorkerProcess(str(tmp_path / "scratch"), fork=False)
    executor = LoopExecutor(process)
    yield executor, process
    executor.shutdown()
    process.close()


async def test_messages_longer_than_the_pipes_cross_while_the_process_stops_and_goes(started):
    executor, process = started
    threads = set(threading.enumerate())
    messages = [os.urandom(size) for size in (3 << 20, 0, 70_000, 3 << 20, 1)]
    futures = [executor.submit(bytes, message) for message in messages]
    while not futures[-1].done():
        for number in (signal.SIGSTOP, signal.SIGCONT):
            os.kill(process.pid, number)
            await anyio.sleep(0.002)
    assert [future.result() for future in futures] == messages
    assert set(threading.enumerate()) <= threads


async def test_a_call_that_cannot_be_pickled_fails_alone(started):
    executor, process = started
    with pytest.raises(TypeError, match="pickle"):
        await asyncio.wrap_future(executor.submit(id, threading.Lock()))
    assert await asyncio.wrap_future(executor.submit(os.getpid)) == process.pid


class Unreadable:
    def __reduce__(self):
        return int, ("no number",)


async def test_a_result_that_cannot_be_read_ends_the_process(started):
    executor, process = started
    future = executor.submit(Unreadable)
    await anyio.wait_readable(process.sentinel)
    assert not future.done()
