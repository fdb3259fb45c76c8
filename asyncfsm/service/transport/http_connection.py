"""One HTTP connection: aiohttp speaks the protocol, and this decides when bytes come and go."""

import asyncio
from contextlib import suppress
from socket import SO_ERROR, SOL_SOCKET
from typing import BinaryIO, cast

import anyio
from aiohttp import HttpVersion11, web

from asyncfsm.errors import Error, InputError
from asyncfsm.service.jobs.follow import HELD_BYTES, pieces
from asyncfsm.service.service import Service

# With few clients, each may hold more of a log at a time, which is quicker.
_SHARED_BYTES = 2**22
_PARSING_SECONDS = 2  # for aiohttp to make a request of what has arrived


class Handover(asyncio.Protocol):
    """Passes a connection to aiohttp, with the bytes that were read to recognise it as HTTP."""

    def __init__(self, handler: asyncio.Protocol, read: bytes, refusal: Error | None) -> None:
        self.refusal = refusal
        self.has_request = self.has_input_ended = False
        self.closed = asyncio.Event()
        self.reading: anyio.CancelScope | None = None  # It is cancelled when the input ends.
        self._handler = handler
        self._read = read
        self._arrived = asyncio.Event()

    async def wait_for_request(self, seconds: float) -> None:
        with anyio.move_on_after(seconds):
            await self._arrived.wait()

    def note_request(self) -> None:
        self.has_request = True
        self._arrived.set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        cast(asyncio.Transport, transport).set_write_buffer_limits(high=1)
        self._handler.connection_made(transport)
        self._handler.data_received(self._read)
        self._read = b""

    def data_received(self, data: bytes) -> None:
        self._handler.data_received(data)

    def eof_received(self) -> bool:
        """Keep the connection, since a client may close its sending side and still read."""
        self.has_input_ended = True
        if self.reading:
            self.reading.cancel()
        if not self.has_request:
            asyncio.get_running_loop().call_later(_PARSING_SECONDS, self._arrived.set)
        return True

    def pause_writing(self) -> None:
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._handler.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._handler.connection_lost(exc)
        self._arrived.set()
        self.closed.set()


class HttpConnection:
    def __init__(
        self,
        request: web.Request,
        response: web.StreamResponse,
        handover: Handover,
        service: Service,
    ) -> None:
        self.response = response
        self._request = request
        self._handover = handover
        self._service = service
        expects = request.headers.get("Expect", "").lower() == "100-continue"
        self._owes_continue = expects and request.version == HttpVersion11

    async def send(self, data: bytes) -> None:
        try:
            async with asyncio.timeout(self._service.limits.stalled_seconds):
                await self.response.prepare(self._request)
                if self._request.method == "HEAD":
                    raise ConnectionAbortedError  # The headers are the whole answer.
                await self.response.write(data)
                await self._request.writer.drain()
        except TimeoutError:
            if self._request.transport:
                self._request.transport.abort()
            raise ConnectionAbortedError from None
        await self._service.throttle.wait()

    async def send_file(self, file: BinaryIO, offset: int, size: int) -> None:
        most = max(HELD_BYTES, _SHARED_BYTES // (self._service.connections + 32))
        for piece in pieces(file, offset, size, most):
            await self.send(piece)

    async def receive(self, size: int | None = None) -> bytes:
        content, handover = self._request.content, self._handover
        if self._owes_continue and self._request.transport:
            self._owes_continue = False
            self._request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        with suppress(Exception):  # aiohttp has many kinds of error for a broken body.
            if not handover.has_input_ended:
                with anyio.CancelScope() as handover.reading:
                    return await content.readany()
            if (chunk := content.read_nowait()) or content.at_eof():
                return chunk
        raise InputError("the request's body is broken or cut short")

    def check_alive(self) -> None:
        transport = self._request.transport
        if transport is None or transport.get_extra_info("socket").getsockopt(SOL_SOCKET, SO_ERROR):
            raise ConnectionResetError
