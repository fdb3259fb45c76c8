"""Shows Dask's scheduler the work that it cannot see.

The scheduler judges by its tasks: it shuts down after its idle timeout without any, and an adaptive
cluster is sized by how many there are and how long they will take. But we send only the next few
short tasks, and none at all for partitions. So while a job runs, a placeholder task that no worker
can take stands for the rest. Its name gives its length. Like any task, it goes with our client.
"""

import asyncio
import math
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from asyncfsm.runtime.pools.dask.connection import POLL_SECONDS, Connection

_LONGEST_POWER = 24  # Lengths are powers of two, in seconds.
_DURATIONS = "distributed.scheduler.default-task-durations"


@dataclass
class Need:
    """What one job needs of the cluster."""

    seconds_worked: float = 0.0  # A job is likely to go on for as long as it has run.
    threads: int = 0  # that it keeps, however little they seem to do


class Demand:
    def __init__(self, connection: Connection) -> None:
        self.needs: dict[object, Need] = {}
        self._connection = connection
        self._opened = asyncio.Event()
        self._placeholders: list[Any] = []
        self._power = 0
        self._client: Any = None  # the one whose scheduler knows the lengths

    def open(self, job: object) -> None:
        self.needs[job] = Need()
        self._opened.set()

    async def show(self) -> None:
        """Keep the placeholders up to date, until cancelled."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._opened.wait()
            self._opened.clear()
            with suppress(Exception):  # The connection reports a lost scheduler.
                await self._update(self._connection.client)

    async def _update(self, client: Any) -> None:
        if client is not self._client:
            await client.run_on_scheduler(declare_lengths)
            self._client, self._placeholders = client, []
        needs = self.needs.values()
        threads = max((need.threads for need in needs), default=0)
        seconds = max(1, sum(need.seconds_worked for need in needs))
        power = _LONGEST_POWER if threads else min(math.ceil(math.log2(seconds)), _LONGEST_POWER)
        count = threads or min(1, len(needs))
        # Dask ends placeholders at a restart, and at its `no-workers-timeout`.
        kept = [each for each in self._placeholders if power == self._power and not each.done()]
        added = [_submit_placeholder(client, power) for _ in range(count - len(kept))]
        # A future's task is released with the last reference to it.
        self._placeholders, self._power = kept[:count] + added, power


def _submit_placeholder(client: Any, power: int) -> Any:
    key = f"{_prefix(power)}-{os.urandom(16).hex()}"
    return client.submit(int, key=key, pure=False, resources={"asyncfsm_placeholder": 1})


def _prefix(power: int) -> str:
    return f"asyncfsm_work_of_{2**power}s"


def declare_lengths() -> None:
    """Runs on the scheduler, which otherwise takes a task that has never run for half a second."""
    import dask

    lengths = {_prefix(power): f"{2**power}s" for power in range(_LONGEST_POWER + 1)}
    dask.config.set({_DURATIONS: dask.config.get(_DURATIONS) | lengths})
