"""`asyncfsm.connect`: the Python calls, on a server."""

import logging
import os
import tempfile
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from typing import Any, Self

import orjson
from anyio import to_thread

from asyncfsm.api.result_types import raise_unless_complete, result_of
from asyncfsm.graph.graph import Graph, file_of
from asyncfsm.graph.write_lg import write_graph
from asyncfsm.operations import OPERATIONS
from asyncfsm.service.options import DEFAULT_HOST, DEFAULT_PORT
from asyncfsm.service.requests import JobRequest, Record, file_fields, parse
from asyncfsm.service.transport import tcp_client
from asyncfsm.service.transport.access import find_token
from asyncfsm.service.transport.tcp_client import Address, JobStream

GraphSource = str | os.PathLike[str] | Graph


@asynccontextmanager
async def connect(
    host: str = DEFAULT_HOST, port: int = DEFAULT_PORT, *, token: str | None = None
) -> AsyncIterator["Client"]:
    """A client of `asyncfsm serve`. Leaving the block ends its jobs, unless they are detached.

    The token, if the server needs one, defaults to the variable ASYNCFSM_TOKEN.

    >>> async with asyncfsm.connect("localhost", 7000) as client:
    ...     async with client.stream("example", min_support="5%", max_vertices=3) as patterns:
    ...         async for pattern in patterns:
    ...             print(pattern.support, pattern.text)
    """
    client = Client(Address(host, port, token or find_token()))
    await tcp_client.ask(client._address, {"op": "jobs", "last": 1})
    try:
        yield client
    finally:
        for job in list(client._open):
            await job.aclose()


class Client:
    """Has a method like `mine` for every operation: `client.count(graph, motifs=4)` and so on.

    A graph is the name of a served one, or else a `pathlib.Path` or a `Graph`, which is
    uploaded if the server lacks it.
    """

    def __init__(self, address: Address) -> None:
        self._address = address
        self._open: set[RemoteJob] = set()

    def mine(self, graph: GraphSource, **options: Any) -> "RemoteJob":
        """The options are those of `asyncfsm.mine` and `read_graph`, and `detach`."""
        return self._submit("mine", graph, **options)

    stream = mine

    def match(self, graph: GraphSource, pattern: str, **options: Any) -> "RemoteJob":
        return self._submit("match", graph, pattern=pattern, **options)

    async def info(self, graph: GraphSource, **options: Any) -> Any:
        return (await self._submit("info", graph, **options))[0]

    def watch(self, job: str, *, after: int = 0) -> "RemoteJob":
        """A job's results whose `seq` is above `after`. Leaving it does not end the job."""
        request = {"op": "watch", "job": job, "after": after}
        parse(request)
        return RemoteJob(JobStream(self._address, request), self._open)

    async def jobs(self) -> list[Record]:
        return await tcp_client.ask(self._address, {"op": "jobs"})

    async def cancel(self, job: str) -> Record:
        return (await tcp_client.ask(self._address, {"op": "cancel", "job": job}))[0]

    async def graphs(self) -> list[Record]:
        return await tcp_client.ask(self._address, {"op": "graphs"})

    def __getattr__(self, op: str) -> Callable[..., "RemoteJob"]:
        if op not in OPERATIONS:
            raise AttributeError(f"'Client' object has no attribute {op!r}")
        return partial(self._submit, op)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *OPERATIONS]

    def _submit(self, op: str, graph: GraphSource, **options: Any) -> "RemoteJob":
        fields = options | {"op": op, "graph": graph}
        named = {name: fields.get(name) for name in ("graph", *file_fields())}
        files = {k: os.fsdecode(path) for k, path in named.items() if isinstance(path, os.PathLike)}
        if isinstance(graph, Graph):
            fields |= {"graph": graph.name, "directed": graph.directed}
        request = parse(fields | dict.fromkeys(files, "to be uploaded"))
        assert isinstance(request, JobRequest)
        stream = JobStream(self._address, request.to_fields(), files)
        return RemoteJob(stream, self._open, graph if isinstance(graph, Graph) else None)


class RemoteJob:
    """A job's results. Use `async for`, or `await` for a list; `async with` stops it on leaving.

    It reconnects and resumes by itself. At its end it raises what the local call would.
    """

    def __init__(
        self, stream: JobStream, open_jobs: set["RemoteJob"], graph: Graph | None = None
    ) -> None:
        self._stream = stream
        self._graph = graph
        self._open_jobs = open_jobs
        self._ready: Iterator[bytes] = iter(())
        self._error: Record | None = None
        self._is_closed = False

    @property
    def job(self) -> str | None:
        """The job's id, once `async with` or the first result has started it."""
        return self._stream.start["job"] if self._stream.start else None

    @property
    def prediction(self) -> Record | None:
        """What `estimate` predicts of the exact run, once its results have ended."""
        return (self._stream.done or {}).get("prediction")

    async def __aenter__(self) -> Self:
        if self._stream.start is None:
            self._open_jobs.add(self)
            try:
                await self._begin()
            except BaseException:
                await self.aclose()
                raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        self._is_closed = True
        self._open_jobs.discard(self)
        await self._stream.aclose()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        while (line := next(self._ready, None)) is None:
            if self._is_closed:
                raise StopAsyncIteration
            await self.__aenter__()
            await self._take(await self._stream.receive())
        return result_of(orjson.loads(line))

    def __await__(self) -> Generator[Any, None, list[Any]]:
        async def collect() -> list[Any]:
            async with self:
                return [result async for result in self]

        return collect().__await__()

    async def _begin(self) -> None:
        with ExitStack() as stack:
            if self._graph is not None:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="asyncfsm-"))
                self._stream.files["graph"] = path = os.path.join(folder, f"{self._graph.name}.lg")
                await to_thread.run_sync(write_graph, file_of(self._graph), path)
            await self._stream.begin()

    async def _take(self, received: Record | tcp_client.ResultLines) -> None:
        if isinstance(received, tcp_client.ResultLines):
            self._ready = iter(received.lines)
        elif received["type"] == "error":
            self._error = received
        elif received["type"] == "done":
            await self.aclose()
            raise_unless_complete(received, self._error)
            if note := received.get("note"):
                logging.getLogger("asyncfsm").warning("%s", note)
