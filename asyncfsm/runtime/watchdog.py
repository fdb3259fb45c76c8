"""Samples the memory that a run holds, and raises the alarm before it reaches the bound."""

import asyncio
import os
import threading
import time
from collections.abc import Callable
from typing import Self

from asyncfsm.runtime.memory import proportional, resident

ALARM_SHARE = 0.94
_BYTES_PER_SECOND = 4 << 30  # about the fastest that one process can touch new memory
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.004, 0.25


class Watchdog:
    """A thread samples, however busy the coordinator is. `alarm` runs on the event loop."""

    def __init__(
        self,
        bound: int,
        workers: Callable[[], list[int]],
        alarm: Callable[[], None],
        counts_self: bool = True,
    ) -> None:
        self.latest = self.peak = 0
        self._limit = int(bound * ALARM_SHARE)
        self._workers = workers
        self._alarm = alarm
        self._loop = asyncio.get_running_loop()
        self._own = [os.getpid()] if counts_self else []
        self._next_measurement = 0.0
        self._resident_excess = 0
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="asyncfsm-watchdog", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    def sample(self) -> int:
        """The summed PSS. Measuring may take 1% of the time; in between, RSS gives an estimate."""
        if time.monotonic() >= self._next_measurement:
            return self._measure()
        return self._resident() - self._resident_excess

    def _measure(self) -> int:
        started = time.thread_time()
        rough = self._resident()
        held = sum(map(proportional, self._pids()))
        self._resident_excess = rough - held
        self._next_measurement = time.monotonic() + 100 * (time.thread_time() - started)
        self.latest = held
        self.peak = max(self.peak, held)
        return held

    def _resident(self) -> int:
        sizes = [resident(pid) for pid in self._pids()]
        mapped = max((size.mapped for size in sizes), default=0)
        return mapped + sum(size.private for size in sizes)

    def _pids(self) -> list[int]:
        return [*self._own, *self._workers()]

    def _watch(self) -> None:
        pause = 0.02
        while not self._stopped.wait(pause):
            held = self.sample()
            if held > self._limit and (held := self._measure()) > self._limit:
                self._loop.call_soon_threadsafe(self._alarm)
            # Look again before the room that is left can have been used up.
            pause = (self._limit - held) / _BYTES_PER_SECOND
            pause = min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
