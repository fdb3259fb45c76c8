"""A real Dask scheduler and workers on the test's own event loop, where they start at once."""

import asyncio
from contextlib import asynccontextmanager

from asyncfsm.query.resources import Resources
from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine
from asyncfsm.runtime.pools.dask.library import load_dask
from tests.cli.running import PATIENCE

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.005)


def engine_at(address):
    return open_cluster_engine(Resources(cluster=address), in_user_process=True)


class Cluster:
    def __init__(self, scheduler, folder):
        self.scheduler, self.folder, self.workers = scheduler, folder, []
        self.address = scheduler.address

    async def add(self, version=None, **settings):
        """A worker on a host of its own, which may claim another version of asyncfsm."""
        folder = self.folder / f"host-{len(self.workers)}"
        settings = {"nthreads": 1, "memory_limit": 0, "local_directory": str(folder)} | settings
        worker = load_dask().Worker(self.address, **LOOPBACK, **settings)
        if version:
            worker.handlers["run"] = lambda **_: {"status": "OK", "result": version}
        self.workers.append(worker)
        return await worker

    @asynccontextmanager
    async def engine(self, members):
        async with engine_at(self.address) as engine:
            await until(lambda: len(engine.pool.connection.roster.members) == members)
            yield engine


@asynccontextmanager
async def open_cluster(folder):
    async with load_dask().Scheduler(port=0, dashboard=False, **LOOPBACK) as scheduler:
        cluster = Cluster(scheduler, folder)
        try:
            yield cluster
        finally:
            for worker in cluster.workers:
                await worker.close(executor_wait=False)
