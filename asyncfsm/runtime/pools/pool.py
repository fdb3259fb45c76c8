"""Carries tasks to workers and results back, and replaces local workers that die."""

import asyncio
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

from asyncfsm.errors import Error
from asyncfsm.runtime.budget import Claim
from asyncfsm.runtime.memory import allow_open_files, resident
from asyncfsm.runtime.pools.workers import Launcher, LocalWorker, settle
from asyncfsm.runtime.scheduler import Account, Scheduler, Task, Worker
from asyncfsm.runtime.trace import Trace
from asyncfsm.runtime.workspace import JobPaths, TaskResult, forget, run_task

SLICE_SECONDS = 0.05
_SHORTEST_SECONDS, _SHORTEST_TRIPS = 0.004, 7  # of a slice
_MOST_FAILED_STARTS = 10
_POLL_SECONDS = 0.005
_IDLE_PRIVATE_BYTES = 16 << 20
_FILES_PER_WORKER, _OTHER_FILES = 6, 128
_TASK_SECONDS = 0.0003  # the CPU time that a task costs the coordinator
_MOST_COORDINATOR_SHARE = 0.15  # Slices grow so that tasks take no more of its core than this.


@dataclass(eq=False, kw_only=True)
class Tenant(Account):
    """A job that is using the pool. The pool calls `stop` if it has to end the job."""

    place: JobPaths
    claim: Claim
    stop: Callable[[Error], None]
    since: float = field(default_factory=time.monotonic)
    grown: dict[Worker, int] = field(default_factory=dict)  # by each worker, during its tasks
    largest_result: int = 0


class Pool:
    """What local and remote workers have in common."""

    round_trip_seconds = _TASK_SECONDS
    tasks_per_worker = 1  # how many tasks are worth running at once on each
    is_local = True

    def __init__(self) -> None:
        # Tests set this very short, so that every search is postponed and split.
        self._fixed_slice = float(os.environ.get("ASYNCFSM_SLICE_SECONDS", 0))
        self.scheduler = Scheduler(self._send, SLICE_SECONDS)
        self.tenants = cast(list[Tenant], self.scheduler.accounts)
        self.restarts = self.tasks_ended = 0
        self._private_bytes: dict[Worker, int] = {}  # of each local worker, after its last call
        trace_path = os.environ.get("ASYNCFSM_TRACE")
        self._trace = Trace(trace_path) if trace_path else None

    @property
    def size(self) -> int:
        return len(self.scheduler.running)

    @property
    def pids(self) -> list[int]:
        """The workers that count towards this machine's memory bound."""
        return []

    @property
    def working(self) -> list[LocalWorker]:
        """The local workers that are starting or have a task."""
        return []

    @property
    def longest_slice(self) -> float:
        """Slices are longer with many workers, so that the one coordinator keeps up."""
        return max(SLICE_SECONDS, self.size * _TASK_SECONDS / _MOST_COORDINATOR_SHARE)

    @property
    def slice_seconds(self) -> float:
        """Slices are short while a new job competes, because each of its steps waits for one."""
        if self._fixed_slice or len(self.tenants) < 2:
            return self._fixed_slice or self.longest_slice
        age = time.monotonic() - self.tenants[-1].since
        shortest = max(_SHORTEST_SECONDS, _SHORTEST_TRIPS * self.round_trip_seconds)
        return min(self.longest_slice, max(shortest, age / 200))

    def open(self, tenant: Tenant) -> None:
        self.scheduler.open(tenant)

    def leave(self, tenant: Tenant) -> None:
        """Drop a job's waiting tasks, and its caches in the workers."""
        self.scheduler.close(tenant)
        for worker in tenant.workers:
            worker.call(partial(self._forgotten, tenant, worker), forget, tenant.place.job)

    async def pause(self, tenant: Tenant) -> None:
        """Return once the workers hold nothing for the job. Its tasks wait in the scheduler."""
        self.scheduler.pause(tenant)
        while self.scheduler.is_running(tenant):
            await asyncio.sleep(_POLL_SECONDS)
        await self._forget(tenant)
        tenant.workers.clear()

    def stop_all(self, error: Error) -> None:
        for tenant in list(self.tenants):
            tenant.stop(error)

    def publish(self, tenant: Tenant, path: Path) -> None:
        """A file of the job is finished, and tasks may now read it."""

    def discard(self, tenant: Tenant, path: Path) -> None:
        """Remove the workers' copies of a file."""

    def free_memory(self) -> Tenant | None:
        """Free what memory can be freed at once, and return the job that probably took it."""
        newest_first = reversed(self.tenants)
        return max(newest_first, key=lambda tenant: tenant.largest_result, default=None)

    def close(self) -> None:
        if self._trace:
            self._trace.close()
            self._trace = None

    async def _forget(self, tenant: Tenant) -> None:
        # A worker leaves the set when it has answered, or when it dies.
        for worker in tenant.workers:
            worker.call(partial(self._forgotten, tenant, worker), forget, tenant.place.job)
        while tenant.workers:
            await asyncio.sleep(_POLL_SECONDS)

    def _forgotten(self, tenant: Tenant, worker: Worker, private_bytes: Any, _: object) -> None:
        tenant.workers.discard(worker)
        tenant.grown.pop(worker, None)
        self._private_bytes[worker] = private_bytes or 0

    def _charge(self, tenant: Any, worker: Worker, private_bytes: int) -> None:
        """What a worker has gained since its last call is the doing of this job."""
        gain = private_bytes - self._private_bytes.get(worker, _IDLE_PRIVATE_BYTES)
        tenant.grown[worker] = max(0, tenant.grown.get(worker, 0) + gain)
        self._private_bytes[worker] = private_bytes

    def _send(self, worker: Worker, task: Task) -> None:
        tenant: Any = task.account
        callback = partial(self._receive, worker, task, time.monotonic())
        worker.call(callback, run_task, tenant.place, tenant.claim.worker_allowance, task.call)

    def _receive(
        self,
        worker: Worker,
        task: Task,
        sent: float,
        outcome: TaskResult | None,
        error: BaseException | None,
    ) -> None:
        if worker not in self.scheduler.running:
            return  # The task has been given to another worker.
        self.tasks_ended += 1
        self.scheduler.finish(worker, task, outcome.cpu_seconds if outcome else 0.0)
        if outcome:
            tenant: Any = task.account
            tenant.largest_result = max(tenant.largest_result, len(outcome.pickled))
            if outcome.private_bytes:
                self._charge(tenant, worker, outcome.private_bytes)
        if self._trace and outcome:
            self._trace.add(worker, task, sent, outcome)
        settle(task.future, outcome and outcome.pickled, error)


class LocalPool(Pool):
    def __init__(self, launcher: Launcher, size: int, prepare: Callable[[], None]) -> None:
        """Each worker calls `prepare` before its first task."""
        super().__init__()
        self._launcher = launcher
        self._prepare = prepare
        self._size = size
        self._workers: list[LocalWorker] = []
        self._failed_starts = 0

    @property
    def size(self) -> int:
        return self._size

    @property
    def pids(self) -> list[int]:
        return [worker.pid for worker in self._workers]

    @property
    def working(self) -> list[LocalWorker]:
        return [worker for worker in self._workers if self.scheduler.running.get(worker) != []]

    def open(self, tenant: Tenant) -> None:
        super().open(tenant)
        self._failed_starts = 0
        self.fill()

    def fill(self) -> None:
        """Start workers until there are `size` of them."""
        allow_open_files(_FILES_PER_WORKER * self._size + _OTHER_FILES)
        while len(self._workers) < self._size:
            worker = LocalWorker(self._launcher.take(), self._replace)
            self._workers.append(worker)
            worker.call(partial(self._mark_ready, worker), self._prepare)

    def free_memory(self) -> Tenant | None:
        """Kill the worker in which a job is furthest past its allowance, and return that job.

        If no job is past it and the coordinator is what has grown, no worker is killed.
        """
        sizes = {worker: resident(worker.pid).private for worker in self._workers}
        for worker, size in sizes.items():
            if running := self.scheduler.running.get(worker):
                self._charge(running[0].account, worker, size)
        excess = {
            (worker, tenant): tenant.grown.get(worker, 0) - tenant.claim.worker_allowance
            for tenant in self.tenants
            for worker in tenant.workers
        }
        largest = max(sizes, key=sizes.__getitem__, default=None)
        if max(excess.values(), default=0) <= 0 and (
            largest is None or sizes[largest] < resident(os.getpid()).private / len(sizes)
        ):
            return super().free_memory()
        victim, culprit = max(excess, key=excess.__getitem__) if excess else (largest, None)
        self.scheduler.remove_worker(victim, blame=False)
        cast(LocalWorker, victim).kill()
        return culprit

    def close(self) -> None:
        workers, self._workers = self._workers, []
        self.scheduler.running.clear()
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.close()
        super().close()

    def _mark_ready(self, worker: LocalWorker, *_: object) -> None:
        self._failed_starts = 0
        self.scheduler.add_worker(worker)

    def _replace(self, worker: LocalWorker) -> None:
        self._workers.remove(worker)
        self._private_bytes.pop(worker, None)
        for tenant in self.tenants:
            tenant.grown.pop(worker, None)
        self._failed_starts += worker not in self.scheduler.running
        self.scheduler.remove_worker(worker, blame=True)
        self.restarts += 1
        try:
            if self._failed_starts >= _MOST_FAILED_STARTS + self._size:
                raise Error("workers keep dying as they start", "worker_died")
            self.fill()
        except Error as error:
            self.stop_all(error)
