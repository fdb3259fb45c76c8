"""Answers requests, for both the line protocol and HTTP."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext

import anyio
from anyio import from_thread, to_thread
from anyio.abc import TaskGroup

from asyncfsm.drawing.card import Card
from asyncfsm.drawing.finding_html import finding_html
from asyncfsm.drawing.labels import Palette
from asyncfsm.drawing.svg import draw, draw_label
from asyncfsm.errors import Error, LimitError, explain
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.service import requests
from asyncfsm.service.event_loop import LoopLag
from asyncfsm.service.jobs.follow import ClientConnection, SendThrottle, follow, follow_all
from asyncfsm.service.jobs.manager import JobManager
from asyncfsm.service.options import SMALL_REQUEST_BYTES, ServerSettings
from asyncfsm.service.requests import Record
from asyncfsm.service.storage.catalog import Catalog, graph_record
from asyncfsm.service.storage.log import line_of
from asyncfsm.service.storage.store import Store, logger
from asyncfsm.service.storage.uploads import check_upload_size, receive_upload

_DONE = {"type": "done", "status": "complete"}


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
        self.connections = 0
        self.refusals = 0
        self._large_requests = 0
        self._drawing = anyio.CapacityLimiter(1)

    async def answer(self, request: requests.AnyRequest, client: ClientConnection) -> None:
        match request:
            case requests.JobRequest():
                run = await self.jobs.submit(request)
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

    async def read_request(self, receive: Callable[[], Awaitable[bytes]]) -> bytes:
        """Join the chunks from `receive` until it returns none, within the size and time limits."""
        text = bytearray()
        with ExitStack() as stack, self.idle_timeout("the request"):
            while chunk := await receive():
                if len(text) <= SMALL_REQUEST_BYTES < len(text) + len(chunk):
                    stack.enter_context(self._large_request())
                text += chunk
                self.check_request_size(len(text))
        return bytes(text)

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
            case requests.Draw():
                return [await to_thread.run_sync(_drawings, request, limiter=self._drawing)]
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


def _drawings(request: requests.Draw) -> Record:
    palette = Palette(request.labels)
    patterns, findings = [], []
    for record in request.patterns:
        from_thread.check_cancelled()
        card = Card.from_record(record)
        patterns.append(draw(card, palette).svg())
        findings.append(card.finding and finding_html(card, card.finding, palette))
    labels = [draw_label(label, palette).svg() for label in request.labels]
    return {"type": "drawings", "patterns": patterns, "findings": findings, "labels": labels}
