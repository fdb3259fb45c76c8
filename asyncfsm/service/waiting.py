"""Tells a client that its request is queued, and ends the wait when its time is up."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import anyio

from asyncfsm.errors import Error
from asyncfsm.runtime.job import PROGRESS_SECONDS
from asyncfsm.service.storage.log import line_of

Send = Callable[[bytes], Awaitable[None]]

_LOOK_SECONDS = 0.05


class Wait:
    """A request's time before its answer begins. `send` takes the notices, if any are wanted."""

    def __init__(self, send: Send | None, most_seconds: float | None, too_long: Error) -> None:
        self.is_queued: Callable[[], bool] = lambda: False
        self.seconds = 0.0  # for which it was queued
        self._send = send
        self._most_seconds = most_seconds
        self._too_long = too_long

    def end_queueing(self) -> None:
        self.is_queued = lambda: False

    @asynccontextmanager
    async def watched(self) -> AsyncIterator[None]:
        """The block is cancelled if the client goes, or if it is queued for too long."""
        ended = anyio.Event()
        try:
            async with anyio.create_task_group() as group:
                group.start_soon(self._watch, ended)
                try:
                    yield
                finally:
                    ended.set()
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from failures.exceptions[0].__cause__

    async def _watch(self, ended: anyio.Event) -> None:
        began = looked = next_notice = time.monotonic()
        while True:
            with anyio.move_on_after(_LOOK_SECONDS):
                return await ended.wait()
            now = time.monotonic()
            self.seconds += now - looked if self.is_queued() else 0
            looked = now
            # Once the notices have begun they go on, so that silence can mean a lost connection.
            if self._send and self.seconds and now >= next_notice:
                next_notice = now + PROGRESS_SECONDS
                await self._send(line_of(queued_record(0, now - began)))
            if self._most_seconds is not None and self.seconds >= self._most_seconds:
                raise self._too_long


def queued_record(patterns: int, seconds: float) -> dict[str, object]:
    return {"type": "progress", "patterns": patterns, "seconds": round(seconds, 3), "queued": True}
