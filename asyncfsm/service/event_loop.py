"""Keeps the event loop free of work that grows with a request, and measures how late it runs."""

import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

import anyio
from anyio import to_thread
from anyio.lowlevel import RunVar

from asyncfsm.service.options import SMALL_REQUEST_BYTES

Value = TypeVar("Value")

_TINY_REQUEST_BYTES = 2**10
_TICK_SECONDS = 0.02
_REMEMBERED_SECONDS = 60
_STALL_SECONDS = 0.1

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

    @property
    def worst(self) -> float:
        """The longest that a timer was late in the last minute."""
        return max(self._worst_by_second)

    async def measure(self) -> None:
        while True:
            before = time.monotonic()
            await anyio.sleep(_TICK_SECONDS)
            now = time.monotonic()
            if int(now) != int(before):
                self._worst_by_second.append(0.0)
            lag = now - before - _TICK_SECONDS
            self._worst_by_second[-1] = max(self._worst_by_second[-1], lag)
            self.stalls += lag > _STALL_SECONDS
