"""Binds the port, accepts connections, and tells HTTP from the line protocol."""

import asyncio
import errno
import os
import re
import socket
from contextlib import suppress

import anyio
from anyio.abc import TaskGroup

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.service.event_loop import ShortCollections
from asyncfsm.service.jobs.follow import SendThrottle
from asyncfsm.service.options import SMALL_REQUEST_BYTES
from asyncfsm.service.service import Service
from asyncfsm.service.storage.store import logger
from asyncfsm.service.transport.access import TOKEN_VARIABLE, is_loopback
from asyncfsm.service.transport.http import HttpServer
from asyncfsm.service.transport.tcp import TcpConnection, serve_tcp

_HTTP = re.compile(rb"(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) ")
_HTTP_PREFIX_BYTES = len("OPTIONS ")
# Past the limit, so many more connections are let in for /health, /metrics and `cancel`. Each has
# a second to send its request. While these are taken too, new ones wait in the system's queue.
SPARE_CONNECTIONS = 256
_SPARE_SECONDS = 1
_BACKLOG = 4096
_ACCEPTED_AT_ONCE = 32
# Without this the system would hold megabytes for each client that stalls.
_MOST_UNSENT_BYTES = 2**17
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


def bind(host: str, port: int, *, has_token: bool) -> list[socket.socket]:
    """A listening socket for each address of `host`. Port 0 takes a free one."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"cannot find the address of --host {host!r}") from None
    addresses = dict.fromkeys((family, str(address[0])) for family, *_, address in found)
    if not has_token and not all(is_loopback(address) for _, address in addresses):
        message = f"other machines can reach {host}, so the server needs a token"
        raise InputError(f"{message}: set {TOKEN_VARIABLE} or give --token-file")
    listeners: list[socket.socket] = []
    for family, address in addresses:
        try:
            listeners.append(socket.create_server((address, port), family=family, backlog=_BACKLOG))
        except OSError as error:
            # `localhost` may have an IPv6 address on a machine that lacks IPv6.
            if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT) and len(addresses) > 1:
                continue
            raise _bind_error(host, port, error.errno or 0) from None
        listeners[-1].setblocking(False)
        port = listeners[-1].getsockname()[1]
    if not listeners:
        raise _bind_error(host, port, errno.EADDRNOTAVAIL)
    return listeners


class Acceptor:
    """Accepts connections up to the limit, and passes each to its protocol's handler."""

    def __init__(
        self, service: Service, http: HttpServer, connections: TaskGroup, most: int, spare: int
    ) -> None:
        self._service = service
        self._http = http
        self._connections = connections
        self._most = most
        self._collections = ShortCollections()
        self._arrivals = SendThrottle()
        self._places = asyncio.Semaphore(most + spare)

    async def accept(self, listener: socket.socket) -> None:
        while True:
            await anyio.wait_readable(listener)
            for _ in range(_ACCEPTED_AT_ONCE):
                await self._places.acquire()
                try:
                    self._connections.start_soon(self._admit, listener.accept()[0])
                except OSError as error:
                    self._places.release()
                    if not isinstance(error, BlockingIOError):
                        await anyio.sleep(0.05)  # Out of open files, until something closes.
                    break

    async def _admit(self, connection: socket.socket) -> None:
        service, busy = self._service, None
        if service.connections >= self._most:
            message = f"{service.connections} connections are open already (--max-connections)"
            busy = LimitError(message, "busy")
        service.connections += not busy
        self._collections.note_opened()
        try:
            with connection, suppress(OSError):
                _configure(connection)
                await self._serve(connection, busy)
        finally:
            service.connections -= not busy
            self._places.release()
            self._collections.note_closed()

    async def _serve(self, connection: socket.socket, refusal: Error | None) -> None:
        client, first = TcpConnection(connection, self._service), b""
        try:
            with (
                self._service.idle_timeout("the request"),
                anyio.move_on_after(_SPARE_SECONDS if refusal else None),
            ):
                first = await client.peek(SMALL_REQUEST_BYTES if refusal else _HTTP_PREFIX_BYTES)
        except LimitError as idle:
            refusal = idle
        await self._arrivals.wait()  # Thousands of requests may come in one pass of the loop.
        self._collections.note_growth()
        try:
            if _HTTP.match(first):
                await self._http.serve(connection, first, refusal)
            elif first or refusal:
                await serve_tcp(self._service, client, refusal)
        except OSError:
            raise
        except Exception:  # A bug on one connection must not end the others.
            logger.exception("a connection failed")


def _configure(connection: socket.socket) -> None:
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (_KEEPALIVE | {"TCP_NOTSENT_LOWAT": _MOST_UNSENT_BYTES}).items():
        if hasattr(socket, name):
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _bind_error(host: str, port: int, code: int) -> Error:
    message = f"cannot listen on {host}:{port}: {os.strerror(code)}"
    if code == errno.EADDRINUSE:
        message += " (on macOS, AirPlay Receiver holds this port)" if port == 7000 else ""
        message += "; choose another with --port"
    return Error(message)
