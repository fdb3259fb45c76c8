"""Reads a command's graph under the memory bound, the timeout and Ctrl-C."""

import asyncio
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import TypeVar

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.read import read_into
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.budget import COORDINATOR_BYTES
from asyncfsm.runtime.memory import release_free_memory
from asyncfsm.runtime.pools.workers import Launcher, LocalWorker
from asyncfsm.runtime.watchdog import ALARM_SHARE, Guard

Value = TypeVar("Value")

_SAFE_MARGIN = 200  # A file this many times smaller than the bound is in no danger of reaching it.
_TRIM_AFTER_BYTES = 1 << 20
_READING_SHARE = 0.85  # of the bound; the rest is for the idle workers and the guard's margin
_BUFFER_BYTES = 8 << 20


class Reading:
    def __init__(
        self, path: str, bound: int, pids: Callable[[], list[int]], timeout: float | None
    ) -> None:
        """`pids` are the other processes that count towards the bound."""
        self.peak = 0
        self._path = path
        self._bound = bound
        self._pids = pids
        self._timeout = timeout

    async def graph(self, options: ReadOptions, launcher: Launcher, processes: int) -> GraphFile:
        """`processes` is the memory that the run needs whatever the graph."""
        room = max(0, int(_READING_SHARE * self._bound) - COORDINATOR_BYTES - _BUFFER_BYTES)
        read = partial(read_into, self._path, launcher.scratch / "graph", options, room)
        files = list(filter(None, [self._path, options.vertices]))
        if not all(map(_can_be_reopened, files)) or not self._may_not_fit(files, options):
            graph = await self.in_thread(read)
            if graph.nbytes > _TRIM_AFTER_BYTES:
                release_free_memory()
            return graph
        try:
            return await self._in_process(read, launcher)
        except _TooLarge as refusal:
            from asyncfsm.graph.footprint import reading_bytes

            needed = await self.in_thread(partial(reading_bytes, self._path, options))
            enough = max(int((processes + (needed or 0)) / ALARM_SHARE), 5 * self._bound // 4)
            raise InputError(f"{refusal}; {size_text(enough)} would do", "memory") from None

    def _may_not_fit(self, files: list[str], options: ReadOptions) -> bool:
        size = sum(map(os.path.getsize, files))
        return bool(options.within) or _SAFE_MARGIN * size > self._bound

    async def in_thread(self, work: Callable[[], Value]) -> Value:
        """If this raises the thread may still be running, and the command has to exit."""
        outcome: Future[Value] = Future()

        def run() -> None:
            try:
                _settle(outcome, work())
            except Exception as failure:
                _settle(outcome, failure)

        threading.Thread(target=run, daemon=True).start()
        return await self._guarded(outcome, self._pids, lambda: None)

    async def _in_process(self, work: Callable[[], Value], launcher: Launcher) -> Value:
        """Slower to start than a thread, but it can be stopped at the bound."""
        outcome: Future[Value] = Future()
        died = Error(f"the process that was reading {self._path} died", "worker_died")
        reader = LocalWorker(launcher.take(), lambda _: _settle(outcome, died))
        try:
            reader.call(lambda value, failure: _settle(outcome, failure or value), work)
            return await self._guarded(outcome, lambda: [reader.pid, *self._pids()], reader.kill)
        finally:
            reader.close()

    async def _guarded(
        self, outcome: Future[Value], pids: Callable[[], list[int]], stop: Callable[[], None]
    ) -> Value:
        def alarm() -> None:
            bound = f"a memory bound of {size_text(self._bound)}"
            _settle(outcome, _TooLarge(f"{bound} is too small to read {self._path}", "memory"))
            stop()

        with Guard(self._bound, pids, alarm) as guard:
            try:
                return await asyncio.wait_for(asyncio.wrap_future(outcome), self._timeout)
            except TimeoutError:
                raise LimitError(f"stopped at the timeout, reading {self._path}") from None
            finally:
                self.peak = max(self.peak, guard.peak)


class _TooLarge(InputError):
    pass


def _settle(outcome: Future[Value], value: Value | BaseException) -> None:
    """The first to finish, of the work, its death and the alarm, decides."""
    with suppress(InvalidStateError):
        outcome.set_exception(value) if isinstance(value, BaseException) else outcome.set_result(
            value
        )


def _can_be_reopened(path: str) -> bool:
    """Whether another process would find the same file under this name."""
    return path != "-" and os.path.isfile(path) and not path.startswith(("/dev/", "/proc/"))
