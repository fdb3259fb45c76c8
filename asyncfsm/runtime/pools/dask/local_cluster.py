"""`--cluster local:N`: a Dask scheduler in this process and N workers, all on loopback.

The workers run in the processes of a `LocalPool`, so they are replaced when they die, and they end
with this process however it ends.
"""

import asyncio
import os
import threading
from contextlib import suppress
from functools import partial
from typing import Any

from asyncfsm.errors import Error
from asyncfsm.runtime.pools.dask.connection import load_dask
from asyncfsm.runtime.pools.pool import LocalPool
from asyncfsm.runtime.pools.workers import Launcher

_LOOPBACK = "127.0.0.1"
_MOST_FAILED_STARTS = 5
# Dask's own monitoring would take CPU time from the workers.
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
}


class LocalCluster:
    def __init__(self, launcher: Launcher, size: int) -> None:
        self.address = ""
        self._launcher = launcher
        self._size = size
        self._pool: LocalPool | None = None
        self._scheduler: Any = None

    @property
    def pids(self) -> list[int]:
        return self._pool.pids if self._pool else []

    async def open(self) -> None:
        distributed = load_dask()
        import dask

        with dask.config.set(_SETTINGS):
            self._scheduler = distributed.Scheduler(
                host=_LOOPBACK,
                port=0,
                protocol="tls" if distributed.Security().require_encryption else "tcp",
                dashboard=False,
                dashboard_address=f"{_LOOPBACK}:0",
                local_directory=str(self._launcher.scratch),
            )
        await self._scheduler
        self.address = self._scheduler.address
        start = partial(_start_worker, self.address, str(self._launcher.scratch))
        self._pool = LocalPool(self._launcher, self._size, start)
        self._pool.fill()
        while len(self._scheduler.workers) < self._size:
            if self._pool.restarts > _MOST_FAILED_STARTS * self._size:
                raise Error("the Dask workers keep dying as they start", "cluster")
            await asyncio.sleep(0.01)

    async def close(self) -> None:
        if self._pool:
            self._pool.close()
        if self._scheduler is not None:
            with suppress(Exception):
                await asyncio.wait_for(self._scheduler.close(), 0.4)


def _start_worker(scheduler: str, folder: str) -> None:
    """Start Dask's worker on a thread, because Python waits at exit for a call to return."""

    async def serve() -> None:
        try:
            distributed = load_dask()
            import dask

            dask.config.set(_SETTINGS)
            worker = await distributed.Worker(
                scheduler,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                nthreads=1,
                memory_limit=0,  # The engine keeps the bound.
                local_directory=folder,
            )
            await worker.finished()
        finally:
            os._exit(1)

    threading.Thread(target=asyncio.run, args=(serve(),)).start()
