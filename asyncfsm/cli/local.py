"""Runs a command's query on this machine."""

import asyncio
import os
import sys
import threading
import time
from concurrent.futures import Future
from importlib import import_module

from asyncfsm.cli.printer import Printer, print_job
from asyncfsm.engine.budget import Budget, Claim
from asyncfsm.engine.engine import memory_bound
from asyncfsm.engine.guard import Guard
from asyncfsm.engine.memory import machine_cores, release_free_memory
from asyncfsm.engine.workers import Launcher
from asyncfsm.errors import Error, InputError, LimitError, explain
from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.read import read_into
from asyncfsm.jobs.engines import engine_for
from asyncfsm.jobs.job import Job, Resume
from asyncfsm.jobs.table import operation_module
from asyncfsm.query.fields import Query
from asyncfsm.query.reading import ReadOptions
from asyncfsm.query.resources import Resources, size_text

_EXAMPLE = os.path.join(os.path.dirname(os.path.dirname(__file__)), "data", "example.lg")
_TRIM_AFTER_BYTES = 1 << 20


def graph_path(name: str) -> str:
    return _EXAMPLE if name == "example" and not os.path.isfile(name) else name


class LocalRun:
    def __init__(self, name: str, options: ReadOptions, query: Query, resources: Resources) -> None:
        self._path = graph_path(name)
        self._options = options
        self._query = query
        self._resources = resources
        self._budget = Budget(memory_bound(resources))
        self._started = time.monotonic()

    def print(self, *, events: bool) -> int:
        # Workers are forked now: after the imports that they need, before any thread or graph.
        import_module(operation_module(self._query.op))
        most = self._resources.workers or machine_cores()
        with Launcher() as launcher:
            count = self._budget.affordable_workers(most, Claim("", 0))
            launcher.prepare(0 if self._resources.cluster else count, fork=sys.platform == "linux")
            # Tasks pass through the executors' threads, which must not wait long for their turn.
            sys.setswitchinterval(0.0005)
            return print_job(lambda printer: self._produce(launcher, printer), events=events)

    async def _produce(self, launcher: Launcher, printer: Printer) -> None:
        graph = await self._read(launcher)
        for note in graph.notes:
            printer.note(note)
        so_far = Resume(seconds=time.monotonic() - self._started)
        job = Job(self._query, graph, printer, resume=so_far)
        async with engine_for(self._resources, claim=job.claim, launcher=launcher) as engine:
            printer.on_stop = job.cancel
            await job.run(engine)
        if job.error and os.environ.get("ASYNCFSM_DEBUG"):
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)

    async def _read(self, launcher: Launcher) -> GraphFile:
        """Read in a thread, which is abandoned at a signal, the timeout or the memory bound."""
        outcome: Future[GraphFile] = Future()

        def read() -> None:
            try:
                outcome.set_result(read_into(self._path, launcher.scratch / "graph", self._options))
            except Exception as failure:
                fail(explain(failure))

        def fail(error: Error) -> None:
            if not outcome.done():
                outcome.set_exception(error)

        # Under a hopeless bound a small graph is read all the same, to name the bound that will do.
        bound = max(self._budget.bound, self._budget.least(1, Claim("", 0)))
        message = f"a memory bound of {size_text(bound)} is too small to read {self._path}"
        with Guard(bound, lambda: launcher.pids, lambda: fail(InputError(message, "memory"))):
            threading.Thread(target=read, daemon=True).start()
            try:
                graph = await asyncio.wait_for(asyncio.wrap_future(outcome), self._query.timeout)
            except TimeoutError:
                raise LimitError(f"stopped at the timeout, reading {self._path}") from None
        if graph.nbytes > _TRIM_AFTER_BYTES:
            release_free_memory()
        return graph
