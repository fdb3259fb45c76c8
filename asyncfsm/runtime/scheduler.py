"""Decides which task runs next, and on which worker. It waits for nothing.

The job that has used the least CPU time goes first. A worker that dies gives its tasks back, and
the one that it was running takes the blame.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from asyncfsm.errors import Error

MOST_DEATHS = 3
# How far a job that has been idle may fall behind the others, and so run ahead of them later.
_CREDIT_SECONDS = 0.2

Worker = TypeVar("Worker")


class Promise(Protocol):
    """The part of a future that the scheduler uses."""

    def done(self) -> bool: ...

    def set_exception(self, error: BaseException, /) -> None: ...


@dataclass(eq=False)
class Account:
    """A job, as the scheduler sees it."""

    most_workers: int | None = None
    used_seconds: float = 0.0
    waiting: deque["Task"] = field(default_factory=deque)
    workers: set[Any] = field(default_factory=set)  # those that hold its memory

    def may_use(self, worker: object) -> bool:
        is_bounded = self.most_workers is not None and len(self.workers) >= self.most_workers
        return not is_bounded or worker in self.workers


@dataclass(eq=False, slots=True)
class Task:
    account: Account
    call: bytes
    promise: Promise
    name: str = ""
    submitted: float = 0.0
    deaths: int = 0
    advance: float = 0.0


class Scheduler(Generic[Worker]):
    def __init__(self, send: Callable[[Worker, Task], None], slice_seconds: float) -> None:
        self._send = send
        self._advance = slice_seconds / 10
        self._clock = 0.0
        self._wanting: dict[Account, None] = {}
        # Workers with no task, and with one: a second then waits in the pipe, ready to start.
        self._free: tuple[dict[Worker, None], ...] = ({}, {})
        self.running: dict[Worker, list[Task]] = {}
        self.accounts: list[Account] = []

    @property
    def busy(self) -> int:
        return len(self.running) - len(self._free[0])

    def open(self, account: Account) -> None:
        self.accounts.append(account)

    def close(self, account: Account) -> None:
        self.accounts.remove(account)
        self._wanting.pop(account, None)
        account.waiting.clear()

    def add_worker(self, worker: Worker) -> None:
        self.running[worker] = []
        self._file(worker)
        self._dispatch()

    def remove_worker(self, worker: Worker, *, blame: bool) -> None:
        tasks = self.running.pop(worker, [])
        self._file(worker)
        for account in self.accounts:
            account.workers.discard(worker)
        if tasks and blame:
            tasks[0].deaths += 1
        for task in reversed(tasks):
            if task.promise.done() or task.account not in self.accounts:
                continue
            if task.deaths >= MOST_DEATHS:
                message = f"one task was running in {MOST_DEATHS} workers when they died"
                task.promise.set_exception(Error(message, "worker_died"))
            else:
                task.account.waiting.appendleft(task)
                self._wanting[task.account] = None
        self._dispatch()

    def submit(self, task: Task) -> None:
        account = task.account
        account.used_seconds = max(account.used_seconds, self._clock - _CREDIT_SECONDS)
        account.waiting.append(task)
        self._wanting[account] = None
        self._dispatch()

    def finish(self, worker: Worker, task: Task, cpu_seconds: float) -> None:
        self.running[worker].remove(task)
        task.account.used_seconds += cpu_seconds - task.advance
        self._file(worker)
        self._dispatch()

    def _file(self, worker: Worker) -> None:
        load = len(self.running[worker]) if worker in self.running else None
        for count, workers in enumerate(self._free):
            if count == load:
                workers[worker] = None
            else:
                workers.pop(worker, None)

    def _dispatch(self) -> None:
        while self._wanting and (choice := self._choose()):
            account, worker = choice
            task = account.waiting.popleft()
            if not account.waiting:
                del self._wanting[account]
            if task.promise.done():
                continue
            self._clock = max(self._clock, account.used_seconds)
            # Paying in advance keeps one job from taking every worker that is free at one moment.
            task.advance = self._advance
            account.used_seconds += task.advance
            account.workers.add(worker)
            self.running[worker].append(task)
            self._file(worker)
            self._send(worker, task)

    def _choose(self) -> tuple[Account, Worker] | None:
        # A task waiting in a pipe would hold up other jobs, so only a lone job may do that.
        free = self._free[0] or (self._free[1] if len(self.accounts) == 1 else {})
        if free:
            for account in sorted(self._wanting, key=lambda account: account.used_seconds):
                for worker in free:
                    if account.may_use(worker):
                        return account, worker
        return None
