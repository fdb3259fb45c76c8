"""Keeps every partition of a job loaded on some worker, and repeats what a lost one interrupted."""

import asyncio
import os
import pickle
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, cast

import anyio

from asyncfsm.errors import Error, InputError
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.budget import MEGABYTE, Claim
from asyncfsm.runtime.operation import Share
from asyncfsm.runtime.pools.dask import site
from asyncfsm.runtime.pools.dask.connection import USABLE_SHARE, Connection
from asyncfsm.runtime.pools.dask.dask_pool import DaskPool
from asyncfsm.runtime.share import JobShare

# Fills the partitions of the given numbers, by way of `Partitions.call`.
Load = Callable[["Partitions", list[int]], Awaitable[None]]

LEAST_ROOM = 16 * MEGABYTE  # that a partition needs for its work
_ROOM_WITHOUT_A_LIMIT = 1024 * MEGABYTE
_MOST_LOSSES_IN_A_ROW = 5
_POLL_SECONDS = 0.1
_REPLACEMENT_SECONDS = 5  # to wait for a new worker, before a survivor takes a second partition


@asynccontextmanager
async def open_partitions(share: Share, load: Load) -> AsyncIterator["Partitions"]:
    """One partition for each worker of the cluster. They are loaded for the first task."""
    own = cast(JobShare, share)
    pool = cast(DaskPool, own.pool)
    count = await pool.connection.first_workers()
    partitions = Partitions(pool.connection, count, load, own.tenant.claim if pool.pids else None)
    heartbeat = asyncio.create_task(partitions.keep_alive())
    try:
        yield partitions
    finally:
        heartbeat.cancel()
        with anyio.CancelScope(shield=True):
            await partitions.close()


class Partitions:
    def __init__(self, connection: Connection, count: int, load: Load, claim: Claim | None) -> None:
        """Workers on this machine get their memory from `claim`, and others from their limits."""
        self.count = count
        self.busy = self.supersteps = self.bytes_sent = self.rebuilds = 0
        self._connection = connection
        self._load = load
        self._claim = claim
        self._job = os.urandom(16).hex()
        self._attempt = self._largest = 0
        self._homes: dict[int, str] = {}  # the address of each partition's worker
        self._loaded: set[int] = set()
        self._is_closed = False

    @property
    def room(self) -> int:
        """What each partition may use for its work, beyond what it holds."""
        if self._claim:
            return self._claim.worker_allowance * self._claim.workers // self.count
        sharing = max(Counter(self._homes.values()).values(), default=1)
        limits = [limit for _, limit in self._connection.members.values() if limit]
        rooms = [int(limit * USABLE_SHARE) // sharing - self._largest for limit in limits]
        return max(LEAST_ROOM // sharing, min(rooms, default=_ROOM_WITHOUT_A_LIMIT))

    def require(self, held_bytes: int) -> None:
        """Refuse a partition that would not fit within some worker's memory limit."""
        self._largest = max(self._largest, held_bytes)
        needed = int((held_bytes + LEAST_ROOM) / USABLE_SHARE)
        for address, (_, limit) in self._connection.members.items():
            if 0 < limit < needed:
                least = f"needs a memory limit of {size_text(needed)}"
                raise InputError(f"the worker {address} {least}; or add workers", "memory")

    async def run(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run a task on every partition at once, and again if a worker is lost meanwhile."""
        for _ in range(_MOST_LOSSES_IN_A_ROW):
            with suppress(site.Lost):
                await self._load_missing()
                return await self.call(range(self.count), task, *arguments)
            await asyncio.sleep(0.5)  # for the scheduler to notice too
            with suppress(TimeoutError):
                held = await asyncio.wait_for(self._everywhere(site.roll_call, self._attempt), 10)
                self._loaded = {at for at in self._loaded if at in held.get(self._homes[at], ())}
        raise Error("workers keep dying, or cannot reach each other", "worker_died")

    async def call(
        self, numbers: Iterable[int], task: Callable[..., Any], *arguments: Any
    ) -> list[Any]:
        """Run a task once on some partitions. Raises Lost if one of their workers has gone."""
        self._attempt += 1
        addresses = [self._homes[number] for number in range(self.count)]
        call = self._attempt, addresses, pickle.dumps((task, arguments))
        asked = [(addresses[number], site.run_task, number, *call) for number in numbers]
        reports: list[site.Report] = await self._ask(asked)
        self.supersteps += reports[0].supersteps
        self.bytes_sent += sum(report.bytes_sent for report in reports)
        return [report.value for report in reports]

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(site.LEASE_SECONDS / 10)
            with suppress(Exception):
                await self._everywhere(site.roll_call, 0)

    async def close(self) -> None:
        with suppress(Exception):  # Their leases run out in any case.
            await asyncio.wait_for(self._everywhere(site.close), 0.3)
        self._is_closed = True

    async def _everywhere(self, function: Any, *arguments: Any) -> dict[str, Any]:
        answers: dict[str, Any] = await self._client().run(
            function, self._job, *arguments, on_error="ignore"
        )
        return answers

    async def _load_missing(self) -> None:
        if not (missing := [at for at in range(self.count) if at not in self._loaded]):
            return
        lost = [at for at in missing if self._homes.pop(at, None)]
        deadline = time.monotonic() + (_REPLACEMENT_SECONDS if lost else 0)
        for number in missing:
            self._homes[number] = await self._choose_home(deadline)
        await self._ask([(self._homes[number], site.open_site) for number in missing])
        await self._load(self, missing)
        self._loaded.update(missing)
        self.rebuilds += len(lost)

    async def _choose_home(self, deadline: float) -> str:
        """A worker without a partition, or after the deadline the one with the fewest."""
        while True:
            self._client()
            loads = Counter(self._homes.values())
            home = min(self._connection.members, key=loads.__getitem__, default=None)
            if home and (not loads[home] or time.monotonic() >= deadline):
                return home
            await asyncio.sleep(_POLL_SECONDS)

    async def _ask(self, asked: list[tuple[Any, ...]]) -> list[Any]:
        """Each item is a worker's address, a function of `site`, and its arguments."""
        client, homes = self._client(), {home for home, *_ in asked}

        async def ask(home: str, function: Any, *arguments: Any) -> Any:
            try:
                return (await client.run(function, self._job, *arguments, workers=[home]))[home]
            except OSError:
                raise site.Lost from None

        calls = [asyncio.ensure_future(ask(*each)) for each in asked]
        answers = asyncio.gather(*calls)
        self.busy = len(homes)
        try:
            # Dask would try for half a minute to reach a worker that has gone.
            while not (await asyncio.wait([answers], timeout=_POLL_SECONDS))[0]:
                if not self._connection.members.keys() >= homes:
                    raise site.Lost
            return answers.result()
        finally:
            self.busy = 0
            answers.add_done_callback(lambda _: answers.cancelled() or answers.exception())
            for call in calls:
                call.cancel()

    def _client(self) -> Any:
        if self._is_closed or self._connection.failure or self._connection.client is None:
            raise self._connection.failure or self._connection.lost()
        return self._connection.client
