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
from asyncfsm.runtime.admission import Admission, Ticket
from asyncfsm.runtime.budget import WORKER_BYTES, Budget, Claim
from asyncfsm.runtime.memory import (
    machine_cores,
    machine_memory,
    release_free_memory,
    release_large_blocks,
)
from asyncfsm.runtime.pools.pool import LocalPool, Pool, Tenant
from asyncfsm.runtime.pools.workers import Launcher, LocalWorker
from asyncfsm.runtime.removal import remove_job_folder
from asyncfsm.runtime.share import JobShare
from asyncfsm.runtime.watchdog import Watchdog
from asyncfsm.runtime.workspace import JobPaths, import_modules

Value = TypeVar("Value")

_ALARM_PAUSE_SECONDS = 0.1  # for the memory of a stopped job to be freed
_REVIEW_SECONDS = 0.05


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
        self.free_disk: Callable[[], int] | None = None  # what a quota of working files leaves
        self.bound = budget.bound
        self.is_shared = budget.shared
        self._budget = budget
        self._launcher = launcher
        self._numbers = itertools.count(1)
        self._admission = Admission(budget)
        self._review_timer: asyncio.TimerHandle | None = None
        self._pausing: dict[Ticket, asyncio.Task[None]] = {}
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

    @property
    def working(self) -> list[LocalWorker]:
        """The processes that should be using CPU time."""
        return [*self.pool.working, *self._launcher.working]

    @property
    def has_work(self) -> bool:
        """Whether a task or a long call is pending, or someone waits while no job runs."""
        admission = self._admission
        is_blocked = admission.waiting and not any(each.claim.is_job for each in admission.holding)
        return bool(is_blocked or self.pool.scheduler.has_work or self._launcher.working)

    @property
    def most_for_a_call(self) -> int:
        """The most room that a long call should ask for. As much again is left for jobs."""
        return max(0, self._budget.room_for_a_turn() - WORKER_BYTES) // 2

    def require(self, claim: Claim) -> None:
        """Raise InputError if the job would not fit in the bound even with no other job."""
        workers = self._budget.workers
        self._budget.require(workers, claim, used=min(workers, 1))

    @asynccontextmanager
    async def share(
        self,
        claim: Claim,
        stop: Callable[[Error], None],
        folder: Path | None = None,
        on_pause: Callable[[], None] = lambda: None,
    ) -> AsyncIterator[JobShare]:
        """Wait until the job fits. `stop` is called if the engine has to end it.

        A `folder` that is given is kept after the job, for its checkpoints.
        """
        name = f"job-{next(self._numbers)}"
        own_folder = (folder or self.scratch / name).absolute()
        place = JobPaths(name, claim.graph, str(own_folder), claim.is_paged)
        tenant = Tenant(place=place, claim=claim, stop=stop)
        async with self._admitted(claim) as ticket:
            own_folder.mkdir(parents=True, exist_ok=True)
            if claim.result_bytes:
                release_large_blocks()
            ticket.start = partial(self._start_turn, tenant)
            ticket.pause = partial(self._end_turn, ticket, tenant, on_pause)
            # Before its first task a job may be preparing here, with memory that it claims for
            # the workers. Partitions cannot be dropped.
            ticket.can_pause = lambda: bool(tenant.used_seconds and not claim.partition_bytes)
            try:
                tenant.since = time.monotonic()
                self.pool.open(tenant)
                self._start_turn(tenant)
                yield JobShare(
                    self.pool, tenant, durable=folder is not None, free_disk=self.free_disk
                )
            finally:
                if pausing := self._pausing.pop(ticket, None):
                    pausing.cancel()
                self.pool.leave(tenant)
                if folder is None:
                    remove_job_folder(own_folder)

    @asynccontextmanager
    async def hold(self, size: int) -> AsyncIterator[None]:
        """Set memory aside for something other than a job, once there is room.

        The block must end by itself, and must not ask for more.
        """
        async with self._admitted(Claim("", 0, own_bytes=size, is_job=False)):
            try:
                yield
            finally:
                release_free_memory()

    async def run_long_call(
        self,
        function: Callable[..., Value],
        *arguments: Any,
        room: int = 0,
        on_start: Callable[[], None] = lambda: None,
    ) -> Value:
        """`Launcher.run_long_call`, once the bound has room for a process and `room` bytes."""
        async with self.hold(WORKER_BYTES + room):
            on_start()
            return await self._launcher.run_long_call(
                function, *arguments, reserved=WORKER_BYTES + room
            )

    @asynccontextmanager
    async def _admitted(self, claim: Claim) -> AsyncIterator[Ticket]:
        self.require(claim)
        admitted = asyncio.Event()
        ticket = Ticket(claim, admitted.set)
        try:
            self._admission.enter(ticket)
            self._review_later()
            await admitted.wait()
            yield ticket
        finally:
            self._admission.leave(ticket)

    def _review_later(self) -> None:
        """Turns end with time alone, so the queue is reviewed as long as anyone is in it."""

        def review() -> None:
            self._review_timer = None
            self._admission.review()
            self._review_later()

        if self._admission.waiting and not self._review_timer:
            self._review_timer = asyncio.get_running_loop().call_later(_REVIEW_SECONDS, review)

    def _start_turn(self, tenant: Tenant) -> None:
        workers = tenant.claim.workers
        tenant.most_workers = workers if workers < self._budget.workers else None
        self.pool.scheduler.resume(tenant)

    def _end_turn(self, ticket: Ticket, tenant: Tenant, on_pause: Callable[[], None]) -> None:
        async def pause() -> None:
            await self.pool.pause(tenant)
            on_pause()
            release_free_memory()
            del self._pausing[ticket]
            self._admission.paused(ticket)
            self._review_later()

        self._pausing[ticket] = asyncio.create_task(pause())

    def _enforce_bound(self) -> None:
        """Stop a long call or a job, because allowances have not kept the run under its bound."""
        if time.monotonic() < self._next_alarm:
            return
        self._next_alarm = time.monotonic() + _ALARM_PAUSE_SECONDS
        error = LimitError(f"stopped at the memory bound of {size_text(self.bound)}")
        has_jobs = bool(self.pool.tenants)
        was_call = self._launcher.stop_long_call(error, only_past_reserved=has_jobs)
        if not was_call and (tenant := self.pool.free_memory()):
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
