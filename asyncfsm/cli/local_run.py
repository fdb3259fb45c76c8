"""Runs a command's query with this process as the coordinator."""

import gc
import os
import sys
import time
from contextlib import suppress
from importlib import import_module

from asyncfsm.cli import signals
from asyncfsm.cli.bounded_read import BoundedRead
from asyncfsm.cli.output.printer import Printer, introduce, print_job
from asyncfsm.graph.reading import described
from asyncfsm.operations import operation_module
from asyncfsm.query.fields import Query
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.budget import Budget, Claim
from asyncfsm.runtime.choose_engine import engine_for
from asyncfsm.runtime.engine import memory_bound
from asyncfsm.runtime.job import Job, Resume
from asyncfsm.runtime.memory import machine_cores
from asyncfsm.runtime.pools.workers import Launcher


class LocalRun:
    def __init__(self, path: str, options: ReadOptions, query: Query, resources: Resources) -> None:
        self.path = path
        self.options = options
        self.query = query
        self.resources = resources
        self._budget = Budget(memory_bound(resources))
        self._started = time.monotonic()

    def print(self, *, events: bool, output_format: str) -> int:
        # Workers are forked now: after the imports that they need, before any thread or graph.
        import_module(operation_module(self.query.op))
        most = 1 if self.resources.cluster else self.resources.workers or machine_cores()
        with signals.deferred(), Launcher() as launcher:
            count = self._budget.affordable_workers(most, Claim("", 0))
            launcher.start_spares(count, fork=sys.platform == "linux")
            reading = self._reading(launcher)
            reading.begin()  # The kernel reads on another core, while this one imports the loop.
            for module in ("uvloop", "anyio._backends._asyncio"):
                with suppress(ModuleNotFoundError):  # A later anyio may move its backend.
                    import_module(module)
            gc.enable()
            return print_job(
                lambda printer: self.produce(launcher, reading, printer),
                events=events,
                output_format=output_format,
            )

    def _reading(self, launcher: Launcher) -> BoundedRead:
        # A small graph is read even under too low a bound, so the error can name one that will do.
        bound = max(self._budget.bound, self._budget.least(1, Claim("", 0)))
        timeout, in_parts = self.query.timeout, self.query.is_partitioned
        return BoundedRead(self.path, self.options, launcher, bound, timeout, in_parts)

    async def produce(self, launcher: Launcher, reading: BoundedRead, printer: Printer) -> None:
        processes = self._budget.least(self.resources.workers or 1, Claim("", 0))
        graph = await reading.graph(processes)
        so_far = Resume(seconds=time.monotonic() - self._started)
        job = Job(self.query, graph, printer, resume=so_far)
        async with engine_for(self.resources, claim=job.claim, launcher=launcher) as engine:
            engine.watchdog.peak = max(engine.watchdog.peak, reading.peak)
            introduce(described(graph))
            printer.on_stop = job.cancel
            await job.run(engine)
        if job.error and os.environ.get("ASYNCFSM_DEBUG"):
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)
