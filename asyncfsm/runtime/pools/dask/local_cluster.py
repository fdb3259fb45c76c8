"""`--cluster local:N`: a Dask scheduler in this process and N workers, all on loopback.

The workers are the engine's own processes, so they end with this one however it ends.
"""

import asyncio
import os
from contextlib import suppress
from typing import Any

from asyncfsm.errors import Error
from asyncfsm.runtime.pools.dask.connection import load_dask
from asyncfsm.runtime.pools.workers import Launcher, LocalWorker

_LOOPBACK = "127.0.0.1"
_MOST_FAILED_STARTS = 5
# Dask's watching of itself would take from the cores that the workers need.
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
        self._workers: list[LocalWorker] = []
        self._scheduler: Any = None
        self._deaths = 0

    @property
    def pids(self) -> list[int]:
        return [worker.pid for worker in self._workers]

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
        for _ in range(self._size):
            self._start_worker()
        while len(self._scheduler.workers) < self._size:
            if self._deaths > _MOST_FAILED_STARTS * self._size:
                raise Error("the Dask workers keep dying as they start", "cluster")
            await asyncio.sleep(0.01)

    async def close(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.close()
        if self._scheduler is not None:
            with suppress(Exception):
                await asyncio.wait_for(self._scheduler.close(), 0.4)

    def _start_worker(self) -> None:
        worker = LocalWorker(self._launcher.take(), self._replace)
        self._workers.append(worker)
        worker.call(lambda *_: worker.kill(), _work, self.address, str(self._launcher.scratch))

    def _replace(self, worker: LocalWorker) -> None:
        if worker in self._workers:
            self._workers.remove(worker)
            self._deaths += 1
            self._start_worker()


def _work(scheduler: str, folder: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    distributed = load_dask()
    import dask

    dask.config.set(_SETTINGS)

    async def serve() -> None:
        async with distributed.Worker(
            scheduler,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            nthreads=1,
            memory_limit=0,  # The engine keeps the bound.
            local_directory=folder,
        ) as worker:
            await worker.finished()

    asyncio.run(serve())
