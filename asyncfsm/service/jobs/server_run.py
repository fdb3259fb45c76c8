"""An unfinished job on the server, with its log, its checkpoints and its followers.

A follower is a client that is reading the job's records. A durable job is one sent with `detach` or
`linger`: it outlives its submitter's connection, and resumes after a restart.
"""

import asyncio
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path

import anyio
from anyio import from_thread, to_thread

from asyncfsm.errors import Error, explain
from asyncfsm.graph.reading import described
from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.job import Job, Resume, error_record, make_operation
from asyncfsm.runtime.operation import Operation, Ordered
from asyncfsm.service.event_loop import in_thread
from asyncfsm.service.jobs.log_writer import LogWriter
from asyncfsm.service.jobs.logged_results import LoggedResults, OrderedResults
from asyncfsm.service.requests import JobRequest, Record
from asyncfsm.service.storage import checkpoint
from asyncfsm.service.storage.checkpoint import Checkpoint, mark_resumable, write_checkpoint
from asyncfsm.service.storage.graph_cache import LoadedGraph
from asyncfsm.service.storage.log import JobLog, line_of
from asyncfsm.service.storage.store import Store

# The more followers a job has, the less often they are woken, so each send carries more results.
_DELAY_PER_FOLLOWER, _LONGEST_DELAY = 0.001, 0.25
_WOKEN_AT_ONCE = 128  # in one pass of the event loop
_RELEASE = version("asyncfsm")


class ChangeNotifier:
    """Wakes the tasks that are waiting when `notify` is called. Later waiters wait for the next."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Future[None], None] = {}
        self._due: deque[asyncio.Future[None]] = deque()

    def notify(self) -> None:
        is_waking = bool(self._due)
        self._due += self._waiting
        self._waiting.clear()
        if not is_waking:
            self._wake_some()

    async def wait(self) -> None:
        woken = asyncio.get_running_loop().create_future()
        self._waiting[woken] = None
        try:
            await woken
        finally:
            self._waiting.pop(woken, None)

    def _wake_some(self) -> None:
        for _ in range(min(len(self._due), _WOKEN_AT_ONCE)):
            if not (woken := self._due.popleft()).done():
                woken.set_result(None)
        if self._due:
            asyncio.get_running_loop().call_soon(self._wake_some)


class ServerRun:
    """The `Sink` of one job. Followers read its log, and wait on `changed` for more."""

    log: JobLog

    def __init__(
        self, id: str, request: JobRequest, store: Store, any_change: ChangeNotifier
    ) -> None:
        self.id = id
        self.request = request
        self.is_durable = request.submission.detach or request.submission.linger is not None
        self.job: Job | None = None
        self.changed = ChangeNotifier()
        self.progress = b""
        self.has_started = self.has_ended = False
        self.status: str | None = None
        self.error: Error | None = None
        self.resume = Resume()  # how far an earlier server got
        self.scope = anyio.CancelScope()  # Cancelling this stops the job without writing `done`.
        self._store = store
        self._any_change = any_change
        self._graph: LoadedGraph | None = None
        self._errors: list[Record] = []
        self._followers = 0
        self._notify_timer: asyncio.TimerHandle | None = None
        self._unfollowed_since = time.monotonic()
        self._storing = anyio.Lock()
        self._syncing = anyio.Lock()
        self._needs_sync = False

    @property
    def result_count(self) -> int:
        return self.job.results if self.job else self.resume.next_seq - 1

    async def prepare(self, graph: LoadedGraph, engine: Engine, stack: ExitStack) -> None:
        """Raises InputError for a job that can never run. `stack` closes when the job has ended."""
        work = self._store.job_folder(self.id) / checkpoint.WORK_FOLDER
        query, folder = self.request.query, work if self.is_durable else None
        size = len(line_of(query.to_fields()))
        operation = await in_thread(size, partial(make_operation, graph.file, query))
        resume = self.resume
        if self.result_count:
            resume = replace(resume, fresh=(await self._logged_results(operation, stack)).fresh)
        job = Job(
            query, graph.file, self, id=self.id, folder=folder, resume=resume, operation=operation
        )
        engine.require(job.claim)
        self.job, self._graph = job, graph

    async def execute(self, engine: Engine, checkpoint_seconds: float) -> None:
        job = self.job
        assert job
        self._unfollowed_since = time.monotonic()
        with self._store.work_quota.charged(lambda: job.folder, job.stop):
            async with anyio.create_task_group() as group:
                if self.is_durable:
                    group.start_soon(self._checkpoint_regularly, checkpoint_seconds)
                await job.run(engine)
                group.cancel_scope.cancel()

    async def stored(self) -> None:
        """Wait until a power cut can no longer lose a durable job. No client hears of it before."""
        if self._needs_sync:
            async with self._syncing:
                if self._needs_sync:
                    await to_thread.run_sync(checkpoint.sync_new_job, self.log)
                    self._needs_sync = False

    @contextmanager
    def followed(self, *, by_submitter: bool) -> Iterator[None]:
        self._followers += 1
        try:
            yield
        finally:
            self._followers -= 1
            self._unfollowed_since = time.monotonic()
            if by_submitter and not self.is_durable:
                self.cancel()

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
        elif not self.has_ended:
            self.scope.cancel()
            self.end("cancelled")

    async def suspend(self) -> None:
        """Stop because the server is exiting. The next server resumes a durable job."""
        if self.is_durable:
            with suppress(OSError):  # The previous checkpoint is still valid.
                await self._store_checkpoint()
            self.scope.cancel()
        elif self.job:
            self.job.stop(Error("the server stopped", "server_stopped"))

    def end(self, status: str, error: Error | None = None) -> None:
        """Write the final records of a resumed job that ends before it can run."""
        for record in final_records(status, error, self.result_count, self.resume.seconds):
            self.event(record)

    def release(self) -> None:
        """Let go of the graph, and tell followers that nothing more will come."""
        self.resume = Resume(next_seq=self.result_count + 1)
        self.error = self.job.error if self.job else None
        self.job = self._graph = None
        vars(self).pop("_writer", None)  # Its callbacks would keep this run in a cycle.
        self.has_ended = True
        if self.has_started:
            self.log.close()
        self._notify()

    def results(self, lines: bytes, count: int) -> None:
        self._store.quota.grow(f"jobs/{self.id}", len(lines))
        self._writer.write(lines, count)

    def long_results(self, parts: Sequence[bytes | memoryview], count: int) -> None:
        self._store.quota.grow(f"jobs/{self.id}", sum(map(len, parts)))
        self._writer.write_gradually(parts, count)

    def event(self, record: Record) -> None:
        match record["type"]:
            case "start":
                if not self.has_started:
                    self._begin(record)
            case "progress":
                self.progress = line_of(record)
                if self._is_abandoned():
                    self.cancel()
            case "done":
                self.status = record["status"]
                if self.has_started:
                    end_log(self._store, self.id, [*self._errors, record])
                self.has_ended = True
            case _:
                self._errors.append(record)
        self._notify()

    async def drain(self) -> None:
        """The log takes everything, however slow its readers are."""
        await anyio.lowlevel.checkpoint()
        await self.flush()

    async def flush(self) -> None:
        await self._writer.flush()

    @cached_property
    def _writer(self) -> LogWriter:
        return LogWriter(self.log, self._notify_soon, self._lose_results)

    def _lose_results(self, count: int, failure: OSError) -> None:
        assert self.job
        self.job.lose_results(count, explain(failure))

    async def _logged_results(
        self, operation: Operation, stack: ExitStack
    ) -> OrderedResults | LoggedResults:
        # Another release may have given the results in another order.
        if isinstance(operation, Ordered) and self.log.head()[0].get("release") == _RELEASE:
            # The last one comes again, to show that the order is the same.
            left_out = operation.leave_out(self.resume.checkpoint, self.result_count - 1)
            last = await to_thread.run_sync(self.log.last_result)
            return OrderedResults(self.result_count - left_out, last)
        index = self._store.scratch_path()
        stack.callback(self._store.discard, index)
        logged = await to_thread.run_sync(
            LoggedResults, index, self.log.results(), from_thread.check_cancelled
        )
        return stack.enter_context(closing(logged))

    def _begin(self, start: Record) -> None:
        assert self._graph
        header = {
            "created": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "release": _RELEASE,
            "request": self.request.to_fields(),
            "digest": self._graph.digests.sources,
            "graph_digest": self._graph.digests.graph,
        }
        named = {"name": self.request.submission.graph} | described(self._graph.file)
        self.log = self._store.create_log(
            self.id, header, start | {"graph": start["graph"] | named}
        )
        self.has_started = True
        if self.is_durable:
            self._needs_sync = True
            mark_resumable(self.log, self._graph.file.path)

    def _is_abandoned(self) -> bool:
        submission = self.request.submission
        if submission.detach or submission.linger is None or self._followers:
            return False
        return time.monotonic() - self._unfollowed_since > submission.linger

    async def _checkpoint_regularly(self, seconds: float) -> None:
        while self.job:
            await anyio.sleep(seconds)
            try:
                await self._store_checkpoint()
            except Exception as failure:
                self.job.stop(explain(failure))

    async def _store_checkpoint(self) -> None:
        async with self._storing:
            if self.has_started:
                await self.flush()  # A checkpoint must not be ahead of the log.
            job = self.job
            if job and job.state == "running" and not job.error:
                taken = Checkpoint(job.checkpoint(), self.log.size, job.seconds).encode()
                await to_thread.run_sync(write_checkpoint, self.log, taken)
                job.checkpoint_stored()

    def _notify_soon(self) -> None:
        if self._notify_timer is None:
            delay = min(_LONGEST_DELAY, _DELAY_PER_FOLLOWER * max(0, self._followers - 1))
            self._notify_timer = asyncio.get_running_loop().call_later(delay, self._notify)

    def _notify(self) -> None:
        if self._notify_timer:
            self._notify_timer.cancel()
            self._notify_timer = None
        self.changed.notify()
        self._any_change.notify()


def final_records(status: str, error: Error | None, results: int, seconds: float) -> list[Record]:
    done = {"type": "done", "status": status, "patterns": results, "seconds": round(seconds, 3)}
    return [*([error_record(error)] if error else []), done | {"peak_memory": 0}]


def end_log(store: Store, job: str, records: list[Record]) -> None:
    log = store.logs[job]
    store.quota.make_room(sum(len(line_of(record)) for record in records))
    log.end(records)
    store.quota.resize(f"jobs/{job}", log.size)
    # Without this file no later server resumes the job, even if the disk had no room for `done`.
    with suppress(OSError):
        Path(log.folder, checkpoint.FILE_NAME).unlink()
