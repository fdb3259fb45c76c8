"""One pool of workers and one memory bound, shared by any number of jobs."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from asyncfsm.errors import Error, LimitError
from asyncfsm.query.resources import Resources, size_text
from asyncfsm.runtime.budget import WORKER_BYTES, Budget, Claim
from asyncfsm.runtime.memory import machine_cores, machine_memory, release_free_memory
from asyncfsm.runtime.pools.pool import LocalPool, Pool, Tenant
from asyncfsm.runtime.pools.workers import Launcher
from asyncfsm.runtime.removal import remove_job_folder
from asyncfsm.runtime.share import JobShare
from asyncfsm.runtime.watchdog import Watchdog
from asyncfsm.runtime.workspace import JobPaths, import_modules

Value = TypeVar("Value")

_ALARM_PAUSE_SECONDS = 0.1  # for the memory of a stopped job to be freed


def memory_bound(resources: Resources) -> int:
    return resources.memory or machine_memory() // 2


def local_budget(
    resources: Resources, claim: Claim, *, reserve: int = 0, shared: bool = False
) -> Budget:
    """A budget with as many workers as suit `claim`. Refuses a bound that is too small."""
    budget = Budget(memory_bound(resources), reserve=reserve, shared=shared, can_page=True)
    budget.workers = resources.workers or budget.choose_workers(machine_cores(), claim)
    budget.require(budget.workers, claim)
    return budget


class Engine:
    def __init__(
        self, pool: Pool, budget: Budget, launcher: Launcher, in_user_process: bool
    ) -> None:
        self.pool = pool
        self.scratch = launcher.scratch
        self.bound = budget.bound
        self.is_shared = budget.shared
        self._budget = budget
        self._launcher = launcher
        self._numbers = itertools.count(1)
        self._queue: dict[Claim, asyncio.Event] = {}
        self._next_alarm = 0.0
        self.watchdog = Watchdog(
            self.bound, lambda: self.pids, self._enforce_bound, not in_user_process
        )

    def __enter__(self) -> Self:
        self.watchdog.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.watchdog.__exit__()
        self.pool.close()

    @property
    def workers(self) -> int:
        return self.pool.size

    @property
    def busy(self) -> int:
        return self.pool.scheduler.busy

    @property
    def restarts(self) -> int:
        return self.pool.restarts

    @property
    def memory(self) -> int:
        """The summed PSS, as last sampled."""
        return self.watchdog.latest

    @property
    def pids(self) -> list[int]:
        return [*self.pool.pids, *self._launcher.pids]

    def require(self, claim: Claim) -> None:
        """Raise InputError if the job would not fit in the bound even with no other job."""
        workers = self._budget.workers
        self._budget.require(workers, claim, used=min(workers, 1))

    @asynccontextmanager
    async def share(
        self, claim: Claim, stop: Callable[[Error], None], folder: Path | None = None
    ) -> AsyncIterator[JobShare]:
        """Wait until the job fits. `stop` is called if the engine has to end it.

        A `folder` that is given is kept after the job, for its checkpoints.
        """
        async with self._admitted(claim):
            name = f"job-{next(self._numbers)}"
            own_folder = (folder or self.scratch / name).absolute()
            own_folder.mkdir(parents=True, exist_ok=True)
            tenant = Tenant(
                place=JobPaths(name, claim.graph, str(own_folder), claim.is_paged),
                claim=claim,
                stop=stop,
                most_workers=claim.workers if claim.workers < self._budget.workers else None,
            )
            try:
                self.pool.open(tenant)
                yield JobShare(self.pool, tenant, durable=folder is not None)
            finally:
                self.pool.leave(tenant)
                if folder is None:
                    remove_job_folder(own_folder)

    @asynccontextmanager
    async def hold(self, size: int) -> AsyncIterator[None]:
        """Set memory aside for something other than a job, once there is room."""
        async with self._admitted(Claim("", 0, own_bytes=size, is_job=False)):
            yield

    async def run_long_call(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """`Launcher.run_long_call`, once the bound has room for one more process."""
        async with self.hold(WORKER_BYTES):
            return await self._launcher.run_long_call(function, *arguments)

    @asynccontextmanager
    async def _admitted(self, claim: Claim) -> AsyncIterator[None]:
        self.require(claim)
        self._queue[claim] = admitted = asyncio.Event()
        try:
            self._admit()
            await admitted.wait()
            yield
        finally:
            if self._queue.pop(claim, None) is None:
                self._budget.release(claim)
                self._admit()

    def _admit(self) -> None:
        for claim in list(self._queue):
            if self._budget.admit(claim):
                self._queue.pop(claim).set()

    def _enforce_bound(self) -> None:
        """Stop a long call or a job, because allowances have not kept the run under its bound."""
        if time.monotonic() < self._next_alarm:
            return
        self._next_alarm = time.monotonic() + _ALARM_PAUSE_SECONDS
        error = LimitError(f"stopped at the memory bound of {size_text(self.bound)}")
        if not self._launcher.stop_long_call(error) and (tenant := self.pool.free_memory()):
            tenant.stop(error)
        release_free_memory()


@asynccontextmanager
async def open_engine(
    resources: Resources,
    *,
    claim: Claim | None = None,
    reserve: int = 0,
    in_user_process: bool = False,
    modules: tuple[str, ...] = (),
    launcher: Launcher | None = None,
) -> AsyncIterator[Engine]:
    """Start the workers, for the one job `claim`, or without one for any number of jobs.

    `reserve` is memory that the caller needs in this process. A user's process, such as a notebook,
    holds their own data too, so its memory is not watched. Each worker imports `modules`.
    """
    assert resources.cluster is None, "engine_for opens either kind of engine"
    budget = local_budget(resources, claim or Claim("", 0), reserve=reserve, shared=claim is None)
    with ExitStack() as stack:
        launcher = launcher or stack.enter_context(Launcher())
        launcher.end_spares(keep=budget.workers)
        pool = LocalPool(launcher, budget.workers, partial(import_modules, modules))
        engine = stack.enter_context(Engine(pool, budget, launcher, in_user_process))
        pool.fill()
        yield engine
