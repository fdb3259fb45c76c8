"""Starts, resumes and lists the server's jobs."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import anyio
from anyio import to_thread
from anyio.abc import TaskGroup

from asyncfsm.errors import Error, InputError, LimitError, explain
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.job import PROGRESS_SECONDS, Resume
from asyncfsm.service.event_loop import Remains
from asyncfsm.service.jobs.server_run import ChangeNotifier, ServerRun, end_log, final_records
from asyncfsm.service.options import SMALL_REQUEST_BYTES, ServerSettings
from asyncfsm.service.requests import JobRequest, Record, parse
from asyncfsm.service.storage.catalog import Catalog
from asyncfsm.service.storage.checkpoint import WORK_FOLDER, read_checkpoint, sync
from asyncfsm.service.storage.graph_cache import GraphCache
from asyncfsm.service.storage.log import JobLog, NewerFormatError
from asyncfsm.service.storage.store import Store, logger
from asyncfsm.service.waiting import Send, Wait, queued_record

_LIGHT_SECONDS = 0.25  # A quicker job leaves too little behind to be worth a collection.


class JobManager:
    def __init__(
        self,
        settings: ServerSettings,
        store: Store,
        catalog: Catalog,
        engine: Engine,
        tasks: TaskGroup,
    ) -> None:
        self.runs: dict[str, ServerRun] = {}
        self.changed = ChangeNotifier()
        self.status_counts: Counter[str] = Counter()
        self.is_stopping = False
        self._store = store
        self._graphs = GraphCache(catalog, store, engine)
        self._engine = engine
        self._limits = settings.limits
        self._resources = settings.resources
        self._tasks = tasks
        self._remains = Remains()
        self._ended_results = self._unfinished = self._request_bytes = 0

    @property
    def result_count(self) -> int:
        return self._ended_results + sum(run.result_count for run in self.runs.values())

    async def submit(self, request: JobRequest, send: Send) -> ServerRun:
        """Start a job, and return once it has its `start` record. Raises Error to refuse it.

        `send` tells the client if its request is queued before that.
        """
        self._resources.check_can_run(request.query, on_server=True)
        self._check_room()
        timed_out = LimitError("stopped at the timeout, while queued to read the graph")
        wants_notices = request.submission.wants_notices
        wait = Wait(send if wants_notices else None, request.query.timeout, timed_out)
        with ExitStack() as stack:
            stack.enter_context(self._counted(request, may_refuse=True))
            async with wait.watched():
                graph = await self._graphs.load(request, stack, wait)
            run = ServerRun(os.urandom(6).hex(), request, self._store, self.changed)
            run.resume = Resume(seconds=wait.seconds)
            await run.prepare(graph, self._engine, stack)
            self._check_running()
            self._register(run)
            self._tasks.start_soon(self._run_to_end, run, stack.pop_all())
        # Shielded, so that the caller always gets the run and can cancel it if the client has gone.
        with anyio.CancelScope(shield=True):
            while not run.has_started and run.id in self.runs:
                await run.changed.wait()
        if not run.has_started:
            raise run.error or Error("the server is stopping", "server_stopped")
        return run

    def resume_all(self) -> None:
        """Resume the durable jobs that the last server left, and mark its other jobs as failed."""
        for job, log in list(self._store.logs.items()):
            try:
                if not log.ended:
                    self._recover(job, log)
            except (NewerFormatError, OSError) as error:
                logger.warning("left job %s alone: %s", job, error)
                del self._store.logs[job]
                self._store.quota.forget(f"jobs/{job}")

    async def suspend_all(self) -> None:
        self.is_stopping = True
        async with anyio.create_task_group() as group:
            for run in self.runs.values():
                group.start_soon(run.suspend)
        while self.runs:
            await self.changed.wait()

    def log_of(self, job: str) -> JobLog:
        if not self._store.has_log(job):
            raise InputError(f"no job {job!r:.40} is here, or it has expired", "unknown_job")
        return self._store.logs[job]

    async def cancel(self, job: str) -> None:
        if run := self.runs.get(job):
            run.cancel()
            while not run.has_ended:
                await run.changed.wait()

    def record(self, job: str) -> Record:
        log, run = self.log_of(job), self.runs.get(job)
        header, _ = log.head()
        state: Record = {"status": "queued", "patterns": run.result_count if run else 0}
        if log.ended:
            done = log.done()
            state = {name: done[name] for name in ("status", "patterns", "seconds")}
        elif run and run.job and run.job.state != "queued":
            state |= {"status": "running", "seconds": round(run.job.seconds, 3)}
        described = {"created": header["created"], "request": header["request"]}
        return {"type": "job", "job": job} | state | described

    def _check_running(self) -> None:
        if self.is_stopping:
            raise Error("the server is stopping", "server_stopped")

    def _check_room(self) -> None:
        self._check_running()
        if self._unfinished >= self._limits.unfinished_jobs:
            raise LimitError(f"{self._unfinished} jobs are running or queued already", "busy")

    @contextmanager
    def _counted(self, request: JobRequest, *, may_refuse: bool) -> Iterator[None]:
        """Count a job, and the memory of its request, from its arrival to its end."""
        size, most = request.kept_bytes(), self._limits.kept_request_bytes
        size = size if size > SMALL_REQUEST_BYTES else 0
        if may_refuse and size and self._request_bytes + size > most:
            message = f"the requests of unfinished jobs may take {size_text(most)} of memory"
            raise LimitError(message, "too_large" if size > most else "busy")
        began = time.monotonic()
        self._unfinished += 1
        self._request_bytes += size
        try:
            yield
        finally:
            self._unfinished -= 1
            self._request_bytes -= size
            if size or time.monotonic() - began > _LIGHT_SECONDS:
                self._remains.free_soon()

    def _register(self, run: ServerRun) -> None:
        self.runs[run.id] = run
        self._store.quota.pin(f"jobs/{run.id}")

    def _recover(self, job: str, log: JobLog) -> None:
        stored = read_checkpoint(log)
        results = log.repair(stored.log_size if stored else 0)
        try:
            if stored is None:
                raise Error("the server stopped before the job ended", "server_stopped")
            request = parse(log.head()[0]["request"])
            assert isinstance(request, JobRequest)
            self._resources.check_can_run(request.query, on_server=True)
        except Error as error:
            with self._store.quota.pinned(f"jobs/{job}"):
                end_log(self._store, job, final_records("failed", error, results, 0))
            self._store.discard_work(job)
            return
        run = ServerRun(job, request, self._store, self.changed)
        run.log, run.has_started = log, True
        # A checkpoint that is ahead of the log would skip results.
        state = stored.state if stored.log_size <= log.size else None
        run.resume = Resume(state, results + 1, seconds=stored.seconds)
        self._register(run)
        self._store.quota.resize(f"jobs/{job}", log.size)
        stack = ExitStack()
        stack.enter_context(self._counted(request, may_refuse=False))
        self._tasks.start_soon(self._run_to_end, run, stack)

    async def _run_to_end(self, run: ServerRun, stack: ExitStack) -> None:
        with stack:
            try:
                with run.scope:
                    if run.job is None:
                        await self._reopen(run, stack)
                    await run.execute(self._engine, self._limits.checkpoint_seconds)
            except Exception as failure:
                if not run.has_ended:
                    run.end("failed", explain(failure))
            finally:
                self._unregister(run)
        # Only durable jobs are synced, since a sync stalls the file system and so the next job.
        if run.has_started and run.is_durable:
            with suppress(OSError):
                await to_thread.run_sync(sync, run.log.path)

    async def _reopen(self, run: ServerRun, stack: ExitStack) -> None:
        async with anyio.create_task_group() as group:
            group.start_soon(_report_waiting, run)
            graph = await self._graphs.reopen(run.request, run.log, stack)
            if run.resume.checkpoint is None:
                self._store.discard(self._store.job_folder(run.id) / WORK_FOLDER)
            await run.prepare(graph, self._engine, stack)
            group.cancel_scope.cancel()
        await anyio.lowlevel.checkpoint()

    def _unregister(self, run: ServerRun) -> None:
        del self.runs[run.id]
        self._ended_results += run.result_count
        run.release()
        if not run.has_started:
            self._store.quota.forget(f"jobs/{run.id}")
            self._store.discard(self._store.job_folder(run.id))
        elif run.status:
            self.status_counts[run.status] += 1
            self._store.discard_work(run.id)
            self._store.quota.unpin(f"jobs/{run.id}")


async def _report_waiting(run: ServerRun) -> None:
    """A resumed job's time runs on while it waits for its graph."""
    timeout = run.request.query.timeout
    while timeout is None or run.resume.seconds < timeout:
        run.event(queued_record(run.result_count, run.resume.seconds))
        await anyio.sleep(PROGRESS_SECONDS)
        run.resume = replace(run.resume, seconds=run.resume.seconds + PROGRESS_SECONDS)
    run.scope.cancel()
    run.end("timeout")
