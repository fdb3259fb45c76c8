"""A job's share of a pool: the `Share` that its operation is given."""

import asyncio
import os
import pickle
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Concatenate

from asyncfsm.runtime.operation import Arguments, Value, Workspace
from asyncfsm.runtime.pools.pool import Pool, Tenant
from asyncfsm.runtime.removal import remove_file
from asyncfsm.runtime.scheduler import Task


class JobShare:
    def __init__(
        self,
        pool: Pool,
        tenant: Tenant,
        *,
        durable: bool,
        free_disk: Callable[[], int] | None = None,
    ) -> None:
        """A `durable` job keeps a file that a checkpoint may need until a later one is stored."""
        self.folder = Path(tenant.place.folder)
        self.tenant = tenant
        self.pool = pool
        self.is_local = pool.is_local
        self._durable = durable
        self._free_disk = free_disk
        self._checkpointed = set(os.listdir(self.folder) if durable else ())
        self._discarded: set[str] = set()
        self._not_in_checkpoint: set[str] = set()

    @property
    def workers(self) -> int:
        return self.cores * self.pool.tasks_per_worker

    @property
    def cores(self) -> int:
        return max(1, self.tenant.most_workers or self.pool.size)

    @property
    def allowance(self) -> int:
        return self.tenant.claim.allowance

    @property
    def slice_seconds(self) -> float:
        return self.pool.slice_seconds

    @property
    def round_trip_seconds(self) -> float:
        return self.pool.round_trip_seconds

    @property
    def free_disk(self) -> int:
        free = shutil.disk_usage(self.folder).free
        return min(free, self._free_disk()) if self._free_disk else free

    async def publish(self, name: str) -> None:
        """Local workers read the file in place, and remote ones ask for it when they need it."""
        self.pool.publish(self.tenant, self.folder / name)
        self._discarded.discard(name)
        self._not_in_checkpoint.discard(name)

    def discard(self, name: str) -> None:
        self.pool.discard(self.tenant, self.folder / name)
        if name in self._checkpointed:
            self._discarded.add(name)
        else:
            remove_file(self.folder / name)

    def checkpoint_taken(self) -> None:
        if self._durable:
            self._checkpointed = set(os.listdir(self.folder))
        self._not_in_checkpoint |= self._discarded
        self._discarded.clear()

    def checkpoint_stored(self) -> None:
        while self._not_in_checkpoint:
            remove_file(self.folder / self._not_in_checkpoint.pop())

    async def run(
        self,
        task: Callable[Concatenate[Workspace, Arguments], Value],
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        # Pickled now, so that the caller may change its arguments while the task waits.
        call = pickle.dumps((task, arguments, keywords), pickle.HIGHEST_PROTOCOL)
        future = asyncio.get_running_loop().create_future()
        name = getattr(task, "__name__", "")
        self.pool.scheduler.submit(Task(self.tenant, call, future, name, time.monotonic()))
        value: Value = pickle.loads(await future)
        return value
