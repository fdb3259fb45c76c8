"""Decides which task runs next, and on which worker. It does no input or output itself.

The job that has used the least CPU time goes first. When a worker dies its tasks are queued again,
and the death is counted against the task that was running, which fails after `MOST_DEATHS`.
"""

from asyncio import Future
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from asyncfsm.errors import Error

MOST_DEATHS = 3
# The most CPU time that an idle job can save up. More would let it starve the others later.
_CREDIT_SECONDS = 0.2

Worker = Any  # The scheduler only tells workers apart.


@dataclass(eq=False)
class Account:
    """A job, as the scheduler sees it."""

    most_workers: int | None = None
    is_paused: bool = False
    used_seconds: float = 0.0
    waiting: deque["Task"] = field(default_factory=deque)
    workers: set[Worker] = field(default_factory=set)  # those that may hold its caches

    def may_use(self, worker: object) -> bool:
        is_bounded = self.most_workers is not None and len(self.workers) >= self.most_workers
        return not is_bounded or worker in self.workers


@dataclass(eq=False, slots=True)
class Task:
    account: Account
    call: bytes  # the pickled function and arguments
    future: Future[bytes]
    name: str = ""
    submitted: float = 0.0
    deaths: int = 0
    prepaid_seconds: float = 0.0


class Scheduler:
    def __init__(self, send: Callable[[Worker, Task], None], slice_seconds: float) -> None:
        self._send = send
        self._prepaid_seconds = slice_seconds / 10
        self._clock = 0.0  # the most CPU time that a job had used when it got a worker
        self._backlogged: dict[Account, None] = {}  # the jobs that have waiting tasks
        # The workers with no task, and those with one. A second task waits in the worker's queue.
        self._free: tuple[dict[Worker, None], ...] = ({}, {})
        self.running: dict[Worker, list[Task]] = {}
        self.accounts: list[Account] = []

    @property
    def busy(self) -> int:
        return len(self.running) - len(self._free[0])

    @property
    def has_work(self) -> bool:
        return bool(self._backlogged or self.busy)

    def open(self, account: Account) -> None:
        self.accounts.append(account)

    def close(self, account: Account) -> None:
        self.accounts.remove(account)
        self._backlogged.pop(account, None)
        account.waiting.clear()

    def pause(self, account: Account) -> None:
        """Start no more of the job's tasks until `resume`."""
        account.is_paused = True
        self._backlogged.pop(account, None)

    def resume(self, account: Account) -> None:
        account.is_paused = False
        self._note_backlog(account)
        self._dispatch()

    def is_running(self, account: Account) -> bool:
        return any(task.account is account for tasks in self.running.values() for task in tasks)

    def add_worker(self, worker: Worker) -> None:
        self.running[worker] = []
        self._update_free(worker)
        self._dispatch()

    def remove_worker(self, worker: Worker, *, blame: bool) -> None:
        tasks = self.running.pop(worker, [])
        self._update_free(worker)
        for account in self.accounts:
            account.workers.discard(worker)
        if tasks and blame:
            tasks[0].deaths += 1
        for task in reversed(tasks):
            if task.future.done() or task.account not in self.accounts:
                continue
            if task.deaths >= MOST_DEATHS:
                message = f"one task was running in {MOST_DEATHS} workers when they died"
                task.future.set_exception(Error(message, "worker_died"))
            else:
                task.account.waiting.appendleft(task)
                self._note_backlog(task.account)
        self._dispatch()

    def submit(self, task: Task) -> None:
        account = task.account
        account.used_seconds = max(account.used_seconds, self._clock - _CREDIT_SECONDS)
        account.waiting.append(task)
        self._note_backlog(account)
        self._dispatch()

    def finish(self, worker: Worker, task: Task, cpu_seconds: float) -> None:
        self.running[worker].remove(task)
        task.account.used_seconds += cpu_seconds - task.prepaid_seconds
        self._update_free(worker)
        self._dispatch()

    def _note_backlog(self, account: Account) -> None:
        if account.waiting and not account.is_paused:
            self._backlogged[account] = None

    def _update_free(self, worker: Worker) -> None:
        load = len(self.running[worker]) if worker in self.running else None
        for count, workers in enumerate(self._free):
            if count == load:
                workers[worker] = None
            else:
                workers.pop(worker, None)

    def _dispatch(self) -> None:
        while self._backlogged and (choice := self._choose()):
            account, worker = choice
            task = account.waiting.popleft()
            if not account.waiting:
                del self._backlogged[account]
            if task.future.done():
                continue
            self._clock = max(self._clock, account.used_seconds)
            # The job is charged a little now, or it would take every worker that is free at once.
            task.prepaid_seconds = self._prepaid_seconds
            account.used_seconds += task.prepaid_seconds
            account.workers.add(worker)
            self.running[worker].append(task)
            self._update_free(worker)
            self._send(worker, task)

    def _choose(self) -> tuple[Account, Worker] | None:
        # Only a job that runs alone may queue a second task, which would delay any other job.
        free = self._free[0] or (self._free[1] if len(self.accounts) == 1 else {})
        if free:
            for account in sorted(self._backlogged, key=lambda account: account.used_seconds):
                for worker in free:
                    if account.may_use(worker):
                        return account, worker
        return None
