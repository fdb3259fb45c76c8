"""Keeps every partition loaded on some worker, and repeats whatever a lost one interrupted."""

import asyncio
import os
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from asyncfsm.errors import Error
from asyncfsm.operations.mine.evaluators.partitioned import site
from asyncfsm.operations.mine.evaluators.partitioned.domains import Verdict
from asyncfsm.operations.mine.evaluators.partitioned.spool import Spool
from asyncfsm.operations.mine.evaluators.partitioned.waves import Batch
from asyncfsm.runtime.pools.dask.connection import Connection

Value = TypeVar("Value")

_MOST_LOSSES_IN_A_ROW = 5
_POLL_SECONDS = 0.1
_REPLACEMENT_SECONDS = 5  # to wait for a new worker, before a survivor takes a second partition


class Partitions:
    def __init__(self, connection: Connection, spool: Spool) -> None:
        self.spool = spool
        self.homes: dict[int, str] = {}
        self.supersteps = self.bytes_sent = self.rebuilds = 0
        self._connection = connection
        self._job = os.urandom(16).hex()
        self._attempt = 0
        self._contents: dict[int, tuple[int, list[tuple[int, int, int, int]]]] = {}

    @property
    def edge_count(self) -> int:
        return sum(arcs for arcs, _ in self._contents.values()) // 2

    def sources(self) -> Counter[tuple[int, int, int]]:
        """How many vertices have an arc of each (source label, target label, kind)."""
        sources: Counter[tuple[int, int, int]] = Counter()
        for _, relations in self._contents.values():
            sources.update({relation[:3]: relation[3] for relation in relations})
        return sources

    async def load(self) -> None:
        await self._persist(self._load_missing)

    async def decide(self, batch: Batch) -> list[Verdict | None]:
        async def attempt() -> list[site.Report]:
            await self._load_missing()
            self._attempt += 1
            addresses = [self.homes[number] for number in range(self.spool.count)]
            arguments = self._attempt, addresses, batch
            return await self._call(site.decide, self.homes, *arguments)

        reports = await self._persist(attempt)
        self.supersteps += reports[0].supersteps
        self.bytes_sent += sum(report.bytes_sent for report in reports)
        return reports[0].verdicts

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(site.LEASE_SECONDS / 10)
            with suppress(Exception):
                await self._everywhere(site.roll_call, 0)

    async def close(self) -> None:
        with suppress(Exception):  # Their leases run out in any case.
            await asyncio.wait_for(self._everywhere(site.close), 0.3)

    async def _persist(self, attempt: Callable[[], Awaitable[Value]]) -> Value:
        for _ in range(_MOST_LOSSES_IN_A_ROW):
            with suppress(site.Lost):
                return await attempt()
            await asyncio.sleep(0.5)  # for the scheduler to notice too
            with suppress(TimeoutError):
                answers = await asyncio.wait_for(
                    self._everywhere(site.roll_call, self._attempt), 10
                )
                self.homes = {
                    at: home for at, home in self.homes.items() if at in answers.get(home, ())
                }
        raise Error("workers keep dying, or cannot reach each other", "worker_died")

    async def _everywhere(self, function: Any, *arguments: Any) -> dict[str, Any]:
        client = self._client()
        answers: dict[str, Any] = await client.run(
            function, self._job, *arguments, on_error="ignore"
        )
        return answers

    async def _load_missing(self) -> None:
        spool = self.spool
        for number in range(spool.count):
            if number in self.homes:
                continue
            is_rebuilt = number in self._contents
            home = {number: await self._choose_home(_REPLACEMENT_SECONDS if is_rebuilt else 0)}
            layout = spool.count, spool.directed, spool.label_starts, spool.arc_counts[number]
            await self._call(site.begin_loading, home, layout)
            for chunk in spool.chunks(number):
                await self._call(site.add_arcs, home, chunk)
            (self._contents[number],) = await self._call(site.end_loading, home)
            self.homes |= home
            self.rebuilds += is_rebuilt

    async def _choose_home(self, patience: float) -> str:
        deadline = time.monotonic() + patience
        while True:
            self._client()
            loads = Counter(self.homes.values())
            home = min(self._connection.members, key=loads.__getitem__, default=None)
            if home and (not loads[home] or time.monotonic() >= deadline):
                return home
            await asyncio.sleep(_POLL_SECONDS)

    async def _call(self, function: Any, homes: dict[int, str], *arguments: Any) -> list[Any]:
        """Run a function of `site` for each partition, all at once. Answers come by number."""
        client = self._client()

        async def ask(number: int, home: str) -> Any:
            try:
                return (await client.run(function, self._job, number, *arguments, workers=[home]))[
                    home
                ]
            except OSError:
                raise site.Lost from None

        calls = [asyncio.ensure_future(ask(*each)) for each in sorted(homes.items())]
        answers = asyncio.gather(*calls)
        try:
            # Dask would try for half a minute to reach a worker that has gone.
            while not (await asyncio.wait([answers], timeout=_POLL_SECONDS))[0]:
                if not self._connection.members.keys() >= set(homes.values()):
                    raise site.Lost
            return answers.result()
        finally:
            answers.add_done_callback(lambda _: answers.cancelled() or answers.exception())
            for call in calls:
                call.cancel()

    def _client(self) -> Any:
        if self._connection.failure or self._connection.client is None:
            raise self._connection.failure or self._connection.lost()
        return self._connection.client
