"""Answers requests, for both the line protocol and HTTP."""

import os
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager, nullcontext
from pathlib import Path

import anyio
from anyio.abc import TaskGroup

from asyncfsm.errors import Error, LimitError, explain
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.removal import remove_job_folder
from asyncfsm.runtime.stalls import StallMonitor
from asyncfsm.service import requests
from asyncfsm.service.drawings import Drawer, DrawOrder
from asyncfsm.service.event_loop import LoopLag, parsed
from asyncfsm.service.jobs.follow import ClientConnection, SendThrottle, follow, follow_all
from asyncfsm.service.jobs.manager import JobManager
from asyncfsm.service.options import LIGHT_REQUEST_BYTES, SMALL_REQUEST_BYTES, ServerSettings
from asyncfsm.service.requests import Record
from asyncfsm.service.storage.catalog import Catalog, graph_record
from asyncfsm.service.storage.log import line_of
from asyncfsm.service.storage.store import Store, logger
from asyncfsm.service.storage.uploads import check_upload_size, receive_upload
from asyncfsm.service.waiting import Wait

_DONE = {"type": "done", "status": "complete"}
_CHUNK_BYTES = 2**16


class Service:
    def __init__(
        self, settings: ServerSettings, store: Store, engine: Engine, tasks: TaskGroup
    ) -> None:
        self.store = store
        self.engine = engine
        self.limits = settings.limits
        self.token = settings.token
        self.catalog = Catalog(settings.paths, store)
        self.jobs = JobManager(settings, store, self.catalog, engine, tasks)
        self.throttle = SendThrottle()
        self.lag = LoopLag()
        self.stalls = StallMonitor(engine)
        self.connections = 0
        self.refusals = 0
        self._large_requests = 0
        self._drawer = Drawer(engine)

    async def answer(
        self,
        receive: Callable[[], Awaitable[bytes]],
        fields_of: Callable[[bytes], Record],
        client: ClientConnection,
        query_bytes: int = 0,
    ) -> None:
        """Answer the request whose text comes from `receive`, and which `fields_of` decodes.

        `query_bytes` is the size of any fields that came apart from the text.
        """
        # A long request keeps its place for as long as its text is around.
        with ExitStack() as files, ExitStack() as place:
            request = await self._parse(await self._read(receive, place), fields_of, query_bytes)
            if isinstance(request, DrawOrder):
                files.callback(remove_job_folder, folder := self.store.scratch_path())
                await self._draw(request, folder / "drawings", client)
                del request
                place.close()
                await self._send_drawings(folder / "drawings", client)
                return
        match request:
            case requests.JobRequest():
                run = await self.jobs.submit(request, client.send)
                with run.followed(by_submitter=True):
                    await follow(run.log, run, 0, client)
            case requests.Watch(job=None):
                await follow_all(self.jobs, self.store, client)
            case requests.Watch(job=str(job)):
                await self._watch(job, request.after, client)
            case _:
                for record in await self._records(request, client):
                    await client.send(line_of(record))
                await client.send(line_of(_DONE))

    def check_request_size(self, size: int) -> None:
        if size > self.limits.request_bytes:
            most = size_text(self.limits.request_bytes)
            raise LimitError(f"a request may take at most {most}", "too_large")

    @contextmanager
    def idle_timeout(self, awaited: str) -> Iterator[None]:
        with anyio.move_on_after(self.limits.idle_seconds) as scope:
            yield
        if scope.cancelled_caught:
            message = f"{awaited} did not arrive within {self.limits.idle_seconds:g} s"
            raise LimitError(message, "idle")

    def count_refusal(self, failure: Exception) -> Error:
        """Count a failed request, log it if it shows a bug, and return the error to send."""
        error = explain(failure)
        self.refusals += 1
        if error.code == "internal":
            logger.error("a request failed", exc_info=failure)
        return error

    async def remove_expired(self) -> None:
        while True:
            await anyio.sleep(1)
            self.store.quota.expire(self.limits.retention_seconds)

    async def _read(self, receive: Callable[[], Awaitable[bytes]], place: ExitStack) -> bytes:
        """Join the chunks from `receive` until it returns none, within the size and time limits."""
        text = bytearray()
        with self.idle_timeout("the request"):
            while chunk := await receive():
                if len(text) <= SMALL_REQUEST_BYTES < len(text) + len(chunk):
                    place.enter_context(self._large_request())
                text += chunk
                self.check_request_size(len(text))
        return bytes(text)

    async def _parse(
        self, text: bytes, fields_of: Callable[[bytes], Record], query_bytes: int
    ) -> requests.AnyRequest | DrawOrder:
        def parse() -> requests.AnyRequest | DrawOrder:
            request = requests.parse(fields_of(text))
            return DrawOrder.of(request) if isinstance(request, requests.Draw) else request

        async with AsyncExitStack() as room:
            if (size := requests.parsed_bytes(text)) > LIGHT_REQUEST_BYTES:
                with anyio.move_on_after(self.limits.idle_seconds) as waiting:
                    await room.enter_async_context(self.engine.hold(size))
                if waiting.cancelled_caught:
                    raise self._no_room()
            return await parsed(len(text) + query_bytes, parse)

    async def _draw(self, order: DrawOrder, path: Path, client: ClientConnection) -> None:
        send = client.send if order.wants_notices else None
        wait = Wait(send, self.limits.idle_seconds, self._no_room())
        path.parent.mkdir()
        async with wait.watched():
            with self.store.work_quota.bounded(path.parent):
                await self._drawer.write(order, path, wait)

    async def _send_drawings(self, path: Path, client: ClientConnection) -> None:
        # No error can follow half a line, so a client that takes too long is cut off.
        with (
            anyio.CancelScope() as sending,
            self.store.work_quota.charged(lambda: path.parent, lambda _: sending.cancel()),
            open(path, "rb", buffering=0) as file,
        ):
            size = os.fstat(file.fileno()).st_size
            for offset in range(0, size, _CHUNK_BYTES):
                sending.deadline = anyio.current_time() + self.limits.idle_seconds
                await client.send_file(file, offset, min(_CHUNK_BYTES, size - offset))
        if sending.cancelled_caught:
            raise ConnectionAbortedError
        await client.send(line_of(_DONE))

    def _no_room(self) -> Error:
        return LimitError(f"no room came free within {self.limits.idle_seconds:g} s", "busy")

    async def _watch(self, job: str, after: int, client: ClientConnection) -> None:
        log, run = self.jobs.log_of(job), self.jobs.runs.get(job)
        with run.followed(by_submitter=False) if run else nullcontext():
            await follow(log, run, after, client)

    async def _records(
        self, request: requests.Request, client: ClientConnection
    ) -> Iterable[Record]:
        match request:
            case requests.ListJobs(job=str(job)):
                return [self.jobs.record(job)]
            case requests.ListJobs():
                jobs = list(self.store.logs)[-(request.last or 0) :]
                return (self.jobs.record(job) for job in jobs if self.store.has_log(job))
            case requests.Cancel():
                await self.jobs.cancel(request.job)
                return [self.jobs.record(request.job)]
            case requests.Upload():
                return [await self._upload(request, client)]
            case _:
                return await self.catalog.records()

    async def _upload(self, request: requests.Upload, client: ClientConnection) -> Record:
        async def receive() -> bytes:
            with self.idle_timeout("the rest of the upload"):
                return await client.receive(request.size)

        most_bytes = self.limits.upload_bytes
        check_upload_size(self.store, request.size or 0, most_bytes)
        with self._large_request():
            digest, size = await receive_upload(self.store, request.name, receive, most_bytes)
        return graph_record(f"{request.name}@{digest}", request.name, size, is_upload=True)

    @contextmanager
    def _large_request(self) -> Iterator[None]:
        if self._large_requests >= self.limits.large_requests:
            message = f"{self._large_requests} uploads or long requests are arriving already"
            raise LimitError(message, "busy")
        self._large_requests += 1
        try:
            yield
        finally:
            self._large_requests -= 1
