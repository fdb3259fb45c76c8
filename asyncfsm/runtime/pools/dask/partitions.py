"""Keeps every partition of a job loaded on some worker, and repeats what a lost one interrupted."""

import asyncio
import math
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
from asyncfsm.runtime.pools.dask.connection import POLL_SECONDS, Connection
from asyncfsm.runtime.pools.dask.dask_pool import DaskPool
from asyncfsm.runtime.pools.dask.demand import Need
from asyncfsm.runtime.pools.dask.roster import DaskWorker, limit_for, logger
from asyncfsm.runtime.share import JobShare

# Fills the partitions of the given numbers, by way of `Partitions.call`.
Load = Callable[["Partitions", list[int]], Awaitable[None]]

LEAST_ROOM = 16 * MEGABYTE  # that a partition needs for its work
_ROOM_WITHOUT_A_LIMIT = 1024 * MEGABYTE
_MOST_LOSSES_IN_A_ROW = 5
_UNEVENNESS = 1.1  # how much larger than the mean a partition may well be
GROWTH_SECONDS = 30  # to wait for one more worker, if the graph does not fit on those there are
REPLACEMENT_SECONDS = 5  # to wait for a new worker, before a survivor takes a second partition


@asynccontextmanager
async def open_partitions(share: Share, load: Load) -> AsyncIterator["Partitions"]:
    """One partition for each worker of the cluster. They are loaded for the first task."""
    own = cast(JobShare, share)
    pool = cast(DaskPool, own.pool)
    need, claim = pool.demand.needs[own.tenant], own.tenant.claim
    count = await gather_workers(pool.connection, need, claim.partition_bytes)
    partitions = Partitions(pool.connection, count, load, claim if pool.pids else None)
    heartbeat = asyncio.create_task(partitions.keep_alive())
    try:
        yield partitions
    finally:
        heartbeat.cancel()
        with anyio.CancelScope(shield=True):
            await partitions.close()


async def gather_workers(connection: Connection, need: Need, total_bytes: int) -> int:
    """How many workers there are, once an adaptive cluster has had time to start enough."""
    roster, most, deadline = connection.roster, 0, 0.0
    while True:
        members = (await connection.members()).values()
        fewest = _workers_to_hold(total_bytes, members)
        wanted = (
            _workers_to_hold(total_bytes * _UNEVENNESS, members) if fewest > len(members) else 0
        )
        threads = [worker.threads for worker in members]
        need.threads = max(sum(threads), wanted * max(threads))
        if wanted and len(members) > most:
            if not most:
                logger.warning("waiting for more workers: the graph needs about %d", wanted)
            most, deadline = len(members), time.monotonic() + GROWTH_SECONDS
        if not roster.newcomers and (not wanted or time.monotonic() > deadline):
            return len(members)
        await asyncio.wait([connection.changed], timeout=POLL_SECONDS)


def _workers_to_hold(total_bytes: float, like: Iterable[DaskWorker]) -> int:
    """Zero if they have no limit, or if no number of them would do."""
    room = min((each.usable_bytes - LEAST_ROOM for each in like if each.memory_limit), default=0)
    return math.ceil(total_bytes / room) if room > 0 else 0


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
        limited = self._limited_homes().values()
        rooms = [worker.usable_bytes // sharing - self._largest for worker in limited]
        return max(LEAST_ROOM // sharing, min(rooms, default=_ROOM_WITHOUT_A_LIMIT))

    def require(self, held_bytes: int) -> None:
        """Refuse a partition that would not fit within some worker's memory limit."""
        self._largest = max(self._largest, held_bytes)
        for address, worker in self._limited_homes().items():
            if not self._fits(worker):
                least = f"needs a memory limit of {size_text(limit_for(held_bytes + LEAST_ROOM))}"
                raise InputError(f"the worker {address} {least}; or add workers", "memory")

    async def run(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run a task on every partition at once, and again if a worker is lost meanwhile."""
        for _ in range(_MOST_LOSSES_IN_A_ROW):
            with suppress(site.Lost):
                await self._load_missing()
                return await self.call(range(self.count), task, *arguments)
            await asyncio.sleep(0.5)  # for the scheduler to notice too
            held = await self._everywhere(site.roll_call, self._attempt)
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
        return await self._connection.ask_all(function, self._job, *arguments)

    def _limited_homes(self) -> dict[str, DaskWorker]:
        workers = self._connection.roster.workers
        homes = workers.keys() & self._homes.values()
        return {home: workers[home] for home in sorted(homes) if workers[home].memory_limit}

    def _fits(self, worker: DaskWorker) -> bool:
        return not worker.memory_limit or worker.usable_bytes >= self._largest + LEAST_ROOM

    async def _load_missing(self) -> None:
        if not (missing := [at for at in range(self.count) if at not in self._loaded]):
            return
        lost = [at for at in missing if self._homes.pop(at, None)]
        deadline = time.monotonic() + (REPLACEMENT_SECONDS if lost else 0)
        for number in missing:
            self._homes[number] = await self._choose_home(deadline)
        await self._ask([(self._homes[number], site.open_site) for number in missing])
        await self._load(self, missing)
        self._loaded.update(missing)
        self.rebuilds += len(lost)

    async def _choose_home(self, deadline: float) -> str:
        """A worker without a partition, or after the deadline the one with the fewest."""
        while True:
            members, loads = await self._connection.members(), Counter(self._homes.values())
            home = min(members, key=lambda at: (not self._fits(members[at]), loads[at]))
            if not loads[home] or time.monotonic() >= deadline:
                return home
            await asyncio.wait([self._connection.changed], timeout=POLL_SECONDS)

    async def _ask(self, asked: list[tuple[Any, ...]]) -> list[Any]:
        """Each item is a worker's address, a function of `site`, and its arguments."""
        if self._is_closed:
            raise Error("the job has ended")
        calls = [
            asyncio.create_task(self._connection.ask(home, function, self._job, *arguments))
            for home, function, *arguments in asked
        ]
        self.busy = len({home for home, *_ in asked})
        try:
            return await asyncio.gather(*calls)
        finally:
            self.busy = 0
            for call in calls:
                call.cancel()
