"""`--cluster local:N`: a Dask scheduler in this process and N workers, all on loopback.

The workers run in the processes of a `LocalPool`, so they are replaced when they die, and they end
with this process however it ends.
"""

import asyncio
import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from functools import partial

import anyio

from asyncfsm.errors import Error
from asyncfsm.runtime.pools.dask.library import load_dask, silence_dask
from asyncfsm.runtime.pools.pool import LocalPool
from asyncfsm.runtime.pools.workers import Launcher

_LOOPBACK = "127.0.0.1"
_MOST_FAILED_STARTS = 5
_START_SECONDS = 30  # A worker that takes longer joins a run that is under way.
_POLL_SECONDS = 0.01
_SETTINGS = {
    "distributed.scheduler.idle-timeout": None,  # The user's setting is meant for other clusters.
    # Dask's own monitoring would take CPU time from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 10,  # These logs hold the arguments of tasks.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
}


@asynccontextmanager
async def local_cluster(launcher: Launcher, size: int) -> AsyncIterator[tuple[str, LocalPool]]:
    """The scheduler's address and the workers' pool, once every worker has joined."""
    distributed = load_dask()
    import dask

    with dask.config.set(_SETTINGS):
        scheduler = distributed.Scheduler(
            host=_LOOPBACK,
            port=0,
            protocol="tls" if distributed.Security().require_encryption else "tcp",
            dashboard=False,
            dashboard_address=f"{_LOOPBACK}:0",
            local_directory=str(launcher.scratch),
        )
    try:
        await scheduler
        start = partial(_start_worker, scheduler.address, str(launcher.scratch))
        with closing(LocalPool(launcher, size, start)) as pool:
            pool.fill()
            for _ in range(round(_START_SECONDS / _POLL_SECONDS)):
                if len(scheduler.workers) >= size:
                    break
                if pool.restarts > _MOST_FAILED_STARTS * size:
                    raise Error("the Dask workers keep dying as they start", "cluster")
                await asyncio.sleep(_POLL_SECONDS)
            yield scheduler.address, pool
    finally:
        with anyio.CancelScope(shield=True), suppress(Exception):
            await asyncio.wait_for(scheduler.close(), 0.4)


def _start_worker(scheduler: str, folder: str) -> None:
    """Start Dask's worker on a thread, because Python waits at exit for a call to return."""

    async def serve() -> None:
        try:
            silence_dask()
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
