"""The client's side of the line protocol, including reconnecting to a running job."""

import os
import re
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress
from typing import Any, NamedTuple, Self

import anyio
import orjson
from anyio import to_thread
from anyio.abc import SocketStream

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.graph.reading import PossibleReading, UnclearReading
from asyncfsm.service.requests import Record
from asyncfsm.service.storage.graph_reader import file_digest

# How long the server keeps a job whose client is reconnecting, and how long the client tries.
LINGER_SECONDS = 30
RECONNECT_SECONDS = 120

_CONNECT_SECONDS = 10
# A job sends progress twice a second, so a silence this long means a lost connection.
_SILENCE_SECONDS = 15
_CANCEL_SECONDS = 0.5
_INPUT_CODES = ("bad_request", "unknown_op", "unknown_graph", "unknown_job", "memory")
_SEQ = re.compile(rb'\{(?:"job":"\w+",)?"type":"\w+","seq":(\d+),')


class ConnectionLostError(Error):
    code = "connection"


class ResultLines(NamedTuple):
    """Result records as whole lines, which need no parsing to be printed."""

    lines: list[bytes]


class Address(NamedTuple):
    host: str
    port: int
    token: str | None = None

    @property
    def name(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Exchange:
    """One connection, which carries one request and its answer."""

    def __init__(self, address: Address, stream: SocketStream) -> None:
        self._address = address
        self._stream = stream
        self._partial: list[bytes] = []
        self._ready: deque[Record | ResultLines] = deque()

    @classmethod
    async def open(cls, address: Address, request: Mapping[str, Any]) -> Self:
        line = orjson.dumps({**request, "token": address.token} if address.token else request)
        try:
            with anyio.fail_after(_CONNECT_SECONDS):
                exchange = cls(address, await anyio.connect_tcp(address.host, address.port))
        except (OSError, UnicodeError):
            message = f"no server answers at {address.name}; start one with `asyncfsm serve`"
            raise ConnectionLostError(message) from None
        try:
            await exchange.send(line + b"\n")
        except BaseException:
            await exchange.aclose()
            raise
        return exchange

    async def send(self, data: bytes) -> bool:
        """Returns False if the server has stopped reading. Its answer may say why."""
        try:
            await self._stream.send(data)
        except anyio.BrokenResourceError:
            return False
        return True

    async def send_file(self, path: str) -> None:
        """Stops early if the server answers, which is then a refusal."""

        async def send(source: anyio.AsyncFile[bytes]) -> None:
            while (chunk := await source.read(2**18)) and await self.send(chunk):
                pass

        async with await anyio.open_file(path, "rb") as source, anyio.create_task_group() as group:
            group.start_soon(send, source)
            with suppress(Error):  # The caller's own `receive` finds the connection lost.
                self._ready.appendleft(await self.receive())
            group.cancel_scope.cancel()

    async def receive(self) -> Record | ResultLines:
        while not self._ready:
            try:
                chunk = await self._stream.receive(2**17)
            except (anyio.EndOfStream, anyio.BrokenResourceError):
                raise self.lost() from None
            self._partial.append(chunk)
            if b"\n" in chunk:
                *lines, rest = b"".join(self._partial).split(b"\n")
                self._partial = [rest]
                for line in lines:
                    self._take(line)
        return self._ready.popleft()

    def lost(self) -> Error:
        return ConnectionLostError(f"lost the connection to {self._address.name}")

    async def aclose(self) -> None:
        with anyio.CancelScope(shield=True):
            await anyio.aclose_forcefully(self._stream)

    def _take(self, line: bytes) -> None:
        if _SEQ.match(line):
            if not (self._ready and isinstance(self._ready[-1], ResultLines)):
                self._ready.append(ResultLines([]))
            results: Any = self._ready[-1]
            results.lines.append(line)
            return
        with suppress(ValueError):
            if isinstance(record := orjson.loads(line), dict) and "type" in record:
                self._ready.append(record)
                return
        raise Error(f"what answers at {self._address.name} is not an asyncfsm server")


async def ask(address: Address, request: Record, file: str | None = None) -> list[Record]:
    """The records that answer a request other than a job, without the `done`."""
    async with aclosing(await Exchange.open(address, request)) as exchange:
        if file is not None:
            await exchange.send_file(file)
        records = []
        while isinstance(record := await exchange.receive(), dict) and record["type"] != "done":
            if record["type"] == "error":
                raise error_of(record)
            records.append(record)
        return records


async def upload(address: Address, path: str) -> str:
    request = {"op": "upload", "name": _file_name(path), "size": os.path.getsize(path)}
    return str((await ask(address, request, path))[0]["name"])


async def upload_name(path: str) -> str:
    """The name, FILE@SHA256, by which a server knows this file once it is uploaded."""
    try:
        digest = await to_thread.run_sync(file_digest, path, abandon_on_cancel=True)
        return f"{_file_name(path)}@{digest}"
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def error_of(record: Record) -> Error:
    if "readings" in record:
        readings = [
            PossibleReading(each["description"], each["options"]) for each in record["readings"]
        ]
        return UnclearReading(record["cause"], readings)
    code = record["code"]
    kind = InputError if code in _INPUT_CODES else LimitError if code == "limit" else Error
    return kind(record["message"], code)


class JobStream:
    """Receives each of a job's records once, and reconnects when the connection breaks.

    `files` has a local path for each field of the request that names a file to upload.
    """

    def __init__(self, address: Address, request: Record, files: Mapping[str, str] = {}) -> None:
        self.start: Record | None = None
        self.done: Record | None = None
        self.on_queued: Callable[[], None] = lambda: None  # if that happens before `start`
        self._address = address
        self._request = request
        self.files = dict(files)
        self.owns_job = request["op"] != "watch" and not request.get("detach")
        self._seq: int = request.get("after", 0)
        self._exchange: Exchange | None = None
        self._error: Record | None = None
        self._give_up_at: float | None = None

    async def begin(self) -> Record:
        """Send the request, and the files that the server lacks. Returns the `start` record."""
        names = {field: await upload_name(path) for field, path in self.files.items()}
        request: Record = {"linger": LINGER_SECONDS} if self.owns_job else {}
        request |= self._request | names
        if request["op"] != "watch":
            request.setdefault("notices", True)
        while self.start is None:
            try:
                self.start = await self._open(request)
            except InputError as error:
                if "field 'notices'" in str(error) and request.pop("notices", None):
                    continue  # The server is of release 0.1.0.
                lacking = [field for field in self.files if request[field] in str(error)]
                if error.code != "unknown_graph" or not lacking:
                    raise
                request[lacking[0]] = await upload(self._address, self.files.pop(lacking[0]))
            except ConnectionLostError:
                # Sending again may start a second job. That is safe only if the first expires.
                if self._give_up_at is None or self._request.get("detach"):
                    raise
                await self._pause()
        return self.start

    async def receive(self) -> Record | ResultLines:
        """The next record or batch of results after `start`. The last is `done`."""
        assert self.start
        while True:
            try:
                if self._exchange is None:
                    await self._open({"op": "watch", "job": self.start["job"], "after": self._seq})
                return self._track(await self._next())
            except ConnectionLostError:
                await self._pause()

    async def cancel(self) -> None:
        """End the job if this stream started it and it is not detached."""
        if self.owns_job and self.start and not self.done:
            self.owns_job = False
            with anyio.move_on_after(_CANCEL_SECONDS, shield=True), suppress(Error):
                await ask(self._address, {"op": "cancel", "job": self.start["job"]})

    async def aclose(self) -> None:
        await self._disconnect()
        await self.cancel()

    async def _open(self, request: Record) -> Record:
        await self._disconnect()
        self._exchange = await Exchange.open(self._address, request)
        self._give_up_at = self._give_up_at or anyio.current_time() + RECONNECT_SECONDS
        first = await self._exchange.receive()
        if isinstance(first, dict) and first["type"] == "progress":
            self.on_queued()
            while isinstance(first, dict) and first["type"] == "progress":
                first = await self._next()
        if isinstance(first, dict) and first["type"] == "start":
            return first
        await self._disconnect()
        if isinstance(first, ResultLines) or first["type"] != "error":
            raise Error(f"{self._address.name} did not begin with a start record")
        if first["code"] == "server_stopped" or (self.start and first["code"] == "busy"):
            raise ConnectionLostError(first["message"])
        raise error_of(first)

    async def _next(self) -> Record | ResultLines:
        assert self._exchange
        with anyio.move_on_after(_SILENCE_SECONDS):
            return await self._exchange.receive()
        raise self._exchange.lost()

    def _track(self, received: Record | ResultLines) -> Record | ResultLines:
        self._give_up_at = None
        if isinstance(received, ResultLines):
            last: Any = _SEQ.match(received.lines[-1])
            self._seq = int(last[1])
        elif received["type"] == "error":
            if received == self._error:  # Reconnecting gave it again, so no `done` will come.
                raise error_of(received)
            self._error = received
        elif received["type"] == "done":
            self.done = received
        return received

    async def _pause(self) -> None:
        await self._disconnect()
        self._give_up_at = self._give_up_at or anyio.current_time() + RECONNECT_SECONDS
        if anyio.current_time() > self._give_up_at:
            job = f"; job {self.start['job']} may still be there" if self.start else ""
            message = f"lost the connection to {self._address.name} for {RECONNECT_SECONDS} s{job}"
            raise ConnectionLostError(message) from None
        await anyio.sleep(0.2)

    async def _disconnect(self) -> None:
        if exchange := self._exchange:
            self._exchange = None
            await exchange.aclose()


def _file_name(path: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in os.path.basename(path))
