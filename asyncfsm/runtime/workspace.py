"""What runs inside a worker: one task at a time, each in its job's workspace."""

import os
import pickle
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

from asyncfsm.graph.file import GraphFile
from asyncfsm.runtime.memory import release_free_memory, resident

Value = TypeVar("Value")


class JobPaths(NamedTuple):
    """Where a worker finds a job's files."""

    job: str
    graph: str
    folder: str
    is_paged: bool = False  # whether the graph stays on disk


class TaskResult(NamedTuple):
    """A task's pickled result, and its times."""

    pickled: bytes
    cpu_seconds: float
    started: float
    ended: float
    private_bytes: int = 0  # what a local worker holds after it


class JobWorkspace:
    """The `Workspace` of one job in this process."""

    def __init__(self, place: JobPaths) -> None:
        self.graph = GraphFile(place.graph, is_paged=place.is_paged)
        self.allowance = 0
        self._folder = place.folder
        self._kept: dict[str, tuple[object, Any]] = {}

    def path(self, name: str) -> str:
        return os.path.join(self._folder, name)

    def keep(self, slot: str, version: object, make: Callable[[], Value]) -> Value:
        if slot not in self._kept or self._kept[slot][0] != version:
            self._kept.pop(slot, None)  # The old value is freed before the new one is made.
            self._kept[slot] = version, make()
        value: Value = self._kept[slot][1]
        return value

    def run(self, allowance: int, call: bytes) -> TaskResult:
        started, cpu_before = time.monotonic(), time.thread_time()
        self.allowance = allowance
        task, arguments, keywords = pickle.loads(call)
        pickled = pickle.dumps(task(self, *arguments, **keywords), pickle.HIGHEST_PROTOCOL)
        return TaskResult(pickled, time.thread_time() - cpu_before, started, time.monotonic())


_workspaces: dict[str, JobWorkspace] = {}


def run_task(place: JobPaths, allowance: int, call: bytes) -> TaskResult:
    if place.job not in _workspaces:
        _workspaces[place.job] = JobWorkspace(place)
    outcome = _workspaces[place.job].run(allowance, call)
    return outcome._replace(private_bytes=max(0, private_bytes() - len(outcome.pickled)))


def forget(job: str) -> int:
    """Free all that a job keeps in this worker, and return what the worker then holds."""
    if _workspaces.pop(job, None) is not None:
        release_free_memory()
    return private_bytes()


def private_bytes() -> int:
    """Zero on systems where asking would take longer than a task."""
    return resident(os.getpid()).private if sys.platform == "linux" else 0


def import_modules(modules: tuple[str, ...]) -> None:
    for module in modules:
        import_module(module)
