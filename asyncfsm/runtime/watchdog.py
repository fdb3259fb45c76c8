"""Samples the memory that a run holds, and raises the alarm before it reaches the bound."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from asyncfsm.runtime.memory import Resident, proportional, resident

ALARM_SHARE = 0.94
_BYTES_PER_SECOND = 4 << 30  # about the fastest that one process can touch new memory
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.004, 0.25
_LARGE_CHANGE = 4 << 20  # After one, the next sample comes soon, since a peak may be near.


@dataclass(eq=False)
class Peak:
    """The most memory that was held during some time."""

    bytes: int = 0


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
        self._sizes: dict[int, Resident] = {}
        self._peaks: list[Peak] = []
        self._sampling = threading.Lock()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="asyncfsm-watchdog", daemon=True)

    def __enter__(self) -> Self:
        self._sizes = self._read_sizes()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    @contextmanager
    def peak_during(self) -> Iterator[Peak]:
        self._peaks.append(peak := Peak())
        try:
            yield peak
        finally:
            self._peaks.remove(peak)

    def sample(self, *, is_exact: bool = False) -> int:
        """The summed PSS. Measuring may take 1% of the time; in between, RSS gives an estimate."""
        with self._sampling:
            earlier, self._sizes = self._sizes, (sizes := self._read_sizes())
            mapped = max((size.mapped for size in sizes.values()), default=0)
            rough = mapped + sum(size.private for size in sizes.values())
            if is_exact or time.monotonic() >= self._next_measurement:
                started = time.thread_time()
                self._resident_excess = rough - sum(map(proportional, sizes))
                self._next_measurement = time.monotonic() + 100 * (time.thread_time() - started)
            self.latest = held = max(0, rough - self._resident_excess)
            most = held + _missed(earlier, sizes)
            self.peak = max(self.peak, most)
            for peak in list(self._peaks):
                peak.bytes = max(peak.bytes, most)
            return held

    def _read_sizes(self) -> dict[int, Resident]:
        return {pid: resident(pid) for pid in (*self._own, *self._workers())}

    def _watch(self) -> None:
        pause, held = 0.02, 0
        while not self._stopped.wait(pause):
            before, held = held, self.sample()
            if held > self._limit and (held := self.sample(is_exact=True)) > self._limit:
                self._loop.call_soon_threadsafe(self._alarm)
            # Look again before the room that is left can have been used up.
            most = _LONGEST_PAUSE if abs(held - before) < _LARGE_CHANGE else 0
            pause = min((self._limit - held) / _BYTES_PER_SECOND, 1.2 * pause, most)
            pause = max(pause, _SHORTEST_PAUSE)


def _missed(earlier: dict[int, Resident], now: dict[int, Resident]) -> int:
    """How much more was held at some moment between two samples, by the high-water marks."""
    least = {pid: min(size.private, earlier.get(pid, size).private) for pid, size in now.items()}
    spike = max(
        (
            size.most - max(size.mapped, earlier[pid].mapped) - least[pid]
            for pid, size in now.items()
            if size.most > earlier.get(pid, size).most
        ),
        default=0,
    )
    # The other processes are taken at their least, since they may have grown after the spike.
    return max(0, spike - sum(size.private - least[pid] for pid, size in now.items()))
