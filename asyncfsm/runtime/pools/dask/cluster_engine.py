"""Opens an engine whose workers are Dask's."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager

import anyio

from asyncfsm.query.resources import Resources
from asyncfsm.runtime.budget import Budget, Claim
from asyncfsm.runtime.engine import Engine, memory_bound
from asyncfsm.runtime.pools.dask.connection import Connection
from asyncfsm.runtime.pools.dask.dask_pool import DaskPool
from asyncfsm.runtime.pools.dask.library import silence_dask
from asyncfsm.runtime.pools.dask.local_cluster import local_cluster
from asyncfsm.runtime.pools.dask.roster import DASK_BYTES
from asyncfsm.runtime.pools.workers import Launcher


def cluster_budget(resources: Resources, claim: Claim | None, reserve: int = 0) -> Budget:
    """The budget of this machine. Refuses a bound that is too small."""
    budget = Budget(
        memory_bound(resources),
        reserve=reserve + DASK_BYTES,
        worker_reserve=DASK_BYTES,
        shared=claim is None,
    )
    budget.workers = resources.local_cluster_size
    budget.require(budget.workers, claim or Claim("", 0))
    return budget


@asynccontextmanager
async def open_cluster_engine(
    resources: Resources,
    *,
    claim: Claim | None = None,
    reserve: int = 0,
    in_user_process: bool = False,
    launcher: Launcher | None = None,
) -> AsyncIterator[Engine]:
    budget = cluster_budget(resources, claim, reserve)
    silence_dask()
    async with AsyncExitStack() as stack:
        launcher = launcher or stack.enter_context(Launcher())
        address, local_pool = resources.cluster or "", None
        if size := resources.local_cluster_size:
            address, local_pool = await stack.enter_async_context(local_cluster(launcher, size))
        else:
            launcher.start_cleaner()
        connection = Connection(address)
        stack.push_async_callback(_shielded, connection.close)
        await connection.open()
        stack.callback(asyncio.create_task(connection.watch()).cancel)
        pool = DaskPool(connection, local_pool)
        stack.push_async_callback(_shielded, pool.finish)
        if local_pool is None:
            stack.callback(asyncio.create_task(pool.demand.show()).cancel)
        yield stack.enter_context(Engine(pool, budget, launcher, in_user_process))


async def _shielded(close: Callable[[], Awaitable[None]]) -> None:
    with anyio.CancelScope(shield=True):
        await close()
