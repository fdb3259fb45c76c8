"""The server's side of the line protocol. It uses the bare socket, so nothing is buffered."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO

import anyio

from asyncfsm.errors import Error, InputError
from asyncfsm.runtime.job import error_record
from asyncfsm.service.jobs.follow import cut_short
from asyncfsm.service.requests import Record, decode
from asyncfsm.service.service import Service
from asyncfsm.service.storage.log import line_of
from asyncfsm.service.transport.access import check_token

_CHUNK_BYTES = 2**14
_CLOSING_SECONDS = 2


class TcpConnection:
    def __init__(self, connection: socket.socket, service: Service) -> None:
        self._socket = connection
        self._stalled_seconds = service.limits.stalled_seconds
        self._throttle = service.throttle
        self._unread = b""
        self._has_input = self._has_read_line = self._has_ended = False
        self._uploaded = 0

    async def peek(self, size: int) -> bytes:
        """Wait for `size` bytes, a newline or the end of input, and return the unread bytes."""
        while len(self._unread) < size and b"\n" not in self._unread:
            if not (chunk := await self._read()):
                self._has_ended = True
                break
            self._unread += chunk
        return self._unread

    def has_whole_line(self) -> bool:
        """Whether `peek` has read all of the request's line."""
        return b"\n" in self._unread or (self._has_ended and bool(self._unread))

    async def receive_line(self) -> bytes:
        """The next chunk of the request's line, or no bytes once that line has been read."""
        if self._has_read_line:
            return b""
        chunk, newline, self._unread = (self._unread or await self._read()).partition(b"\n")
        self._has_read_line = bool(newline)
        return chunk + newline

    async def receive(self, size: int | None) -> bytes:
        if size is None:
            raise InputError("the field size is missing")
        if self._uploaded == size:
            return b""
        chunk, self._unread = self._unread or await self._read(4 * _CHUNK_BYTES), b""
        if not chunk:
            raise InputError(f"the upload ended after {self._uploaded} of {size} bytes")
        chunk = chunk[: size - self._uploaded]
        self._uploaded += len(chunk)
        return chunk

    async def send(self, data: bytes) -> None:
        whole = memoryview(data)
        await self._send_all(len(data), lambda sent: self._socket.send(whole[sent:]))

    async def send_file(self, file: BinaryIO, offset: int, size: int) -> None:
        """The system copies from the file, so a client that stalls holds no memory here."""

        def send(sent: int) -> int:
            return os.sendfile(self._socket.fileno(), file.fileno(), offset + sent, size - sent)

        await self._send_all(size, send)

    async def _send_all(self, size: int, send_from: Callable[[int], int]) -> None:
        sent = 0
        while sent < size:
            try:
                if not (more := send_from(sent)):
                    raise cut_short()
                sent += more
            except BlockingIOError:
                with anyio.move_on_after(self._stalled_seconds) as stalled:
                    await anyio.wait_writable(self._socket)
                if stalled.cancelled_caught:
                    raise ConnectionAbortedError from None
            except OSError as error:
                raise ConnectionResetError from error
            if sent < size:  # A quick reader of a long line would otherwise keep the loop.
                await self._throttle.wait()
        await self._throttle.wait()

    def check_alive(self) -> None:
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionResetError(code, os.strerror(code))

    async def finish(self) -> None:
        """Discard unread input, or closing would reset the connection and could lose output."""
        with suppress(OSError), anyio.move_on_after(_CLOSING_SECONDS):
            self._socket.shutdown(socket.SHUT_WR)
            while self._has_input and await self._read():
                pass

    async def _read(self, size: int = _CHUNK_BYTES) -> bytes:
        await anyio.lowlevel.checkpoint()
        while True:
            try:
                chunk = self._socket.recv(size)
                self._has_input = True
                return chunk
            except BlockingIOError:
                await anyio.wait_readable(self._socket)


async def serve_tcp(service: Service, client: TcpConnection, refusal: Error | None) -> None:
    """A `refusal` is the answer to anything but `cancel`."""

    def fields_of(text: bytes) -> Record:
        fields = decode(text, service.limits)
        if refusal and fields.get("op") != "cancel":
            raise refusal
        check_token(service.token, fields.pop("token", None))
        return fields

    try:
        if refusal and not client.has_whole_line():
            raise refusal
        await service.answer(client.receive_line, fields_of, client)
    except ConnectionError:
        return
    except Exception as failure:
        with suppress(ConnectionError):
            await client.send(line_of(error_record(service.count_refusal(failure))))
    await client.finish()
