"""Keeps the event loop free of work that grows with a request, and measures how late it runs."""

import asyncio
import gc
import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

import anyio
from anyio import to_thread
from anyio.lowlevel import RunVar

from asyncfsm.runtime.memory import release_free_memory
from asyncfsm.service.options import SMALL_REQUEST_BYTES

Value = TypeVar("Value")

_TINY_REQUEST_BYTES = 2**10
_TICK_SECONDS = 0.02
_REMEMBERED_SECONDS = 60
_STALL_SECONDS = 0.1
_MANY_CONNECTIONS = 500
_REMAINS_SECONDS = 0.2
_NEVER = 2**31 - 1

_large_turn: RunVar[anyio.CapacityLimiter] = RunVar("large_turn")


async def in_thread(request_bytes: int, work: Callable[[], Value]) -> Value:
    """Large requests take turns, since each busy thread leaves the loop less of the interpreter."""
    if _large_turn.get(None) is None:
        _large_turn.set(anyio.CapacityLimiter(1))
    limiter = _large_turn.get() if request_bytes > SMALL_REQUEST_BYTES else None
    return await to_thread.run_sync(work, limiter=limiter)


async def parsed(request_bytes: int, parse: Callable[[], Value]) -> Value:
    """A tiny request is parsed at once, so that a `cancel` never waits for a thread."""
    return (
        parse() if request_bytes <= _TINY_REQUEST_BYTES else await in_thread(request_bytes, parse)
    )


class LoopLag:
    def __init__(self) -> None:
        self.stalls = 0
        self._worst_by_second: deque[float] = deque([0.0], _REMEMBERED_SECONDS)
        self._busiest_by_second: deque[float] = deque([0.0], _REMEMBERED_SECONDS)

    @property
    def worst(self) -> float:
        """The longest that a timer was late in the last minute."""
        return max(self._worst_by_second)

    @property
    def busiest(self) -> float:
        """The most CPU time that the loop used between two ticks, however busy the machine was."""
        return max(self._busiest_by_second)

    async def measure(self) -> None:
        while True:
            before, cpu_before = time.monotonic(), time.thread_time()
            await anyio.sleep(_TICK_SECONDS)
            now, cpu = time.monotonic(), time.thread_time() - cpu_before
            if int(now) != int(before):
                self._worst_by_second.append(0.0)
                self._busiest_by_second.append(0.0)
            lag = now - before - _TICK_SECONDS
            self._worst_by_second[-1] = max(self._worst_by_second[-1], lag)
            self._busiest_by_second[-1] = max(self._busiest_by_second[-1], cpu)
            self.stalls += lag > _STALL_SECONDS


class Remains:
    """An ended job is in cycles of references, and would keep memory that others were given."""

    def __init__(self) -> None:
        self._is_due = False

    def free_soon(self) -> None:
        """Jobs that end together share one collection."""
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(_REMAINS_SECONDS, self._free)

    def _free(self) -> None:
        self._is_due = False
        gc.collect()
        release_free_memory()


class ShortCollections:
    """Keeps the objects of thousands of connections out of garbage collections.

    A full collection visits every object, which for 5,000 connections takes a third of a second.
    Frozen objects are skipped. They are still freed, unless they are in a cycle of references.

    Python collects when objects grow in number. Those of a crowd are replaced instead, so a hundred
    thousand new ones would gather for one collection. They are collected by the clock.
    """

    def __init__(self) -> None:
        self._open = self._most_open = self._steps = 0
        self._closed: int | None = None  # since objects were first frozen
        self._timer: asyncio.TimerHandle | None = None
        self._thresholds = gc.get_threshold()

    def note_opened(self) -> None:
        self._open += 1
        self._most_open = max(self._most_open, self._open)
        self.note_growth()

    def note_growth(self) -> None:
        """A connection makes its objects in two steps: when it opens, and with its request."""
        self._steps += 1
        if self._open > _MANY_CONNECTIONS and self._steps % (_MANY_CONNECTIONS // 2) == 0:
            gc.collect()
            gc.freeze()
            self._closed = self._closed or 0
            if self._timer is None:
                gc.set_threshold(*self._thresholds[:2], _NEVER)  # `Remains` makes the full ones.
                self._collect_young()

    def note_closed(self) -> None:
        self._open -= 1
        if self._closed is not None:
            self._closed += 1
            # The cycles go when the crowd has left, or has been replaced twice over.
            if self._open < _MANY_CONNECTIONS // 2 or self._closed > 2 * self._most_open:
                self._closed, self._most_open = None, self._open
                # Not at once, since the rest of a crowd that is leaving keeps the loop busy.
                asyncio.get_running_loop().call_later(_REMAINS_SECONDS, self._collect_frozen)

    def _collect_frozen(self) -> None:
        gc.unfreeze()
        gc.collect()
        gc.freeze()

    def _collect_young(self) -> None:
        if self._open < _MANY_CONNECTIONS // 2:
            self._timer = None
            gc.set_threshold(*self._thresholds)
        else:
            gc.collect(1)
            self._timer = asyncio.get_running_loop().call_later(_TICK_SECONDS, self._collect_young)
