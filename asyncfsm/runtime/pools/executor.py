"""A ProcessPoolExecutor whose calls and results are carried by the event loop.

The standard one has two threads for that. Waking them costs several times as much as all else that
the coordinator does for a task. Here the executor's manager is never started as a thread: the loop
calls its two steps, and reads and writes the pipes without blocking. The futures, the messages and
the worker's loop are the executor's own.
"""

import asyncio
import os
import pickle
import struct
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import _CallItem, _ExecutorManagerThread, _ResultItem
from typing import Any

from asyncfsm.runtime.pools.start_method import WorkerContext, WorkerProcess

# How `multiprocessing.connection` gives the length of a message. A short one of -1 precedes a long.
_SHORT, _LONG = struct.Struct("!i"), struct.Struct("!Q")


class LoopExecutor(ProcessPoolExecutor):
    """Only the loop's thread may use it. Once its process has died, no more futures are done."""

    def __init__(self, process: WorkerProcess) -> None:
        super().__init__(1, WorkerContext(process))
        super().submit(os.getpid)  # This raises if the interpreter is ending.
        parts: Any = self
        parts._launch_processes()
        parts._executor_manager_thread_wakeup.close()
        manager: Any = _ExecutorManagerThread(self)
        self._manager, finish = manager, manager.process_result_item
        manager.call_queue = self._outbox = _Outbox(parts._call_queue._writer.fileno(), finish)
        self._inbox = _Inbox(parts._result_queue._reader.fileno(), finish, process.terminate)

    def submit(
        self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any
    ) -> Future[Any]:
        future = super().submit(function, *arguments, **keywords)
        self._manager.add_call_item_to_queue()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Take the results that have arrived whole, and no more."""
        self._outbox.close()
        self._inbox.close()
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _start_executor_manager_thread(self) -> None:
        pass


class _Outbox:
    """The manager's queue of calls. What the pipe has no room for waits here."""

    def __init__(self, descriptor: int, refuse: Callable[[_ResultItem], None]) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._refuse = refuse
        self._loop = asyncio.get_running_loop()
        self._unsent: deque[memoryview] = deque()

    def full(self) -> bool:
        return False  # The scheduler limits the calls sent.

    def put(self, call: _CallItem, block: bool) -> None:
        try:
            message = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
        except Exception as failure:
            self._refuse(_ResultItem(call.work_id, failure))
            return
        size = len(message)
        header = _SHORT.pack(size) if size < 2**31 else _SHORT.pack(-1) + _LONG.pack(size)
        self._unsent.append(memoryview(header + message))
        if len(self._unsent) == 1:
            self._write()
            if self._unsent:
                self._loop.add_writer(self._descriptor, self._write_more)

    def close(self) -> None:
        if self._unsent:
            self._unsent.clear()
            self._loop.remove_writer(self._descriptor)

    def _write(self) -> None:
        try:
            while self._unsent:
                count = os.write(self._descriptor, self._unsent[0])
                if rest := self._unsent.popleft()[count:]:
                    self._unsent.appendleft(rest)
        except BlockingIOError:
            pass
        except BrokenPipeError:  # The process has died, and its sentinel will say so.
            self._unsent.clear()

    def _write_more(self) -> None:
        self._write()
        if not self._unsent:
            self._loop.remove_writer(self._descriptor)


class _Inbox:
    """Passes on each message once it is whole, so a worker that stops in one holds nothing up."""

    def __init__(
        self, descriptor: int, receive: Callable[[_ResultItem], None], kill: Callable[[], None]
    ) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._receive = receive
        self._kill = kill
        self._loop = asyncio.get_running_loop()
        self._reading: Generator[bool, None, None] | None = self._read_messages()
        self._loop.add_reader(descriptor, self._read)

    def close(self) -> None:
        while self._read():
            pass
        self._stop()

    def _read(self) -> bool:
        """Returns whether a message was completed."""
        if self._reading and (is_whole := next(self._reading, None)) is not None:
            return is_whole
        self._stop()
        return False

    def _stop(self) -> None:
        if self._reading:
            self._reading = None
            self._loop.remove_reader(self._descriptor)

    def _read_messages(self) -> Generator[bool, None, None]:
        try:
            while True:
                [size] = _SHORT.unpack((yield from self._read_exactly(_SHORT.size)))
                if size == -1:
                    [size] = _LONG.unpack((yield from self._read_exactly(_LONG.size)))
                self._receive(pickle.loads((yield from self._read_exactly(size))))
                yield True
        except Exception:  # Nothing says which call an unreadable message answers.
            self._kill()

    def _read_exactly(self, size: int) -> Generator[bool, None, bytearray]:
        rest = memoryview(data := bytearray(size))
        while rest:
            try:
                if not (count := os.readv(self._descriptor, [rest])):
                    raise EOFError
                rest = rest[count:]
            except BlockingIOError:
                yield False
        return data
