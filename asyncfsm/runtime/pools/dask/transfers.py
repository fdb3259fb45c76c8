"""Sends a host the files that its tasks lack."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

import anyio

from asyncfsm.runtime.pools.dask import host
from asyncfsm.runtime.pools.dask.connection import Connection
from asyncfsm.runtime.pools.dask.site import Lost

CHUNK_BYTES = 2 << 20
_TRANSFERS_AT_ONCE = 2


class Transfers:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._running: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._turns = asyncio.Semaphore(_TRANSFERS_AT_ONCE)

    async def send(self, source: Path, missing: host.Missing) -> None:
        """Send a file once, however many of the host's tasks lack it. Raises `host.DiskFault`.

        It gives up if the worker goes or the file's beginning is removed. Tasks then ask again.
        """
        key = missing.host, missing.name
        if key not in self._running:
            self._running[key] = asyncio.create_task(self._transfer(source, missing))
            self._running[key].add_done_callback(lambda _: self._running.pop(key))
        await asyncio.shield(self._running[key])

    async def _transfer(self, source: Path, missing: host.Missing) -> None:
        ask, transfer = self._connection.ask, os.urandom(8).hex()
        async with self._turns, await anyio.open_file(source, "rb") as file:
            with suppress(Lost):
                offset, is_over = 0, await ask(missing.worker, host.has, missing.name)
                while not is_over:
                    data = await file.read(CHUNK_BYTES)
                    chunk = host.Chunk(
                        missing.name, transfer, offset, data, len(data) < CHUNK_BYTES
                    )
                    is_over = not await ask(missing.worker, host.receive, chunk) or chunk.is_last
                    offset += len(data)
