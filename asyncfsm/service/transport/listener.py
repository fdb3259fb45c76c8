"""Binds the port, accepts connections, and tells HTTP from the line protocol."""

import errno
import os
import re
import socket
from contextlib import suppress

import anyio
from anyio.abc import TaskGroup

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.runtime.job import error_record
from asyncfsm.service.service import Service
from asyncfsm.service.storage.log import line_of
from asyncfsm.service.storage.store import logger
from asyncfsm.service.transport.access import TOKEN_VARIABLE, is_loopback
from asyncfsm.service.transport.http import HttpServer
from asyncfsm.service.transport.tcp import TcpConnection, serve_tcp

_HTTP = re.compile(rb"(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) ")
_HTTP_PREFIX_BYTES = len("OPTIONS ")
# A connection past the limit gets a second to show its protocol, so that it can be refused in it.
_MOST_WAITING_FOR_REFUSAL = 64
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
            listeners.append(socket.create_server((address, port), family=family, backlog=1024))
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

    def __init__(self, service: Service, http: HttpServer, connections: TaskGroup) -> None:
        self._service = service
        self._http = http
        self._connections = connections
        self._waiting_for_refusal = 0

    async def accept(self, listener: socket.socket) -> None:
        while True:
            await anyio.wait_readable(listener)
            try:
                for _ in range(64):
                    self._connections.start_soon(self._admit, listener.accept()[0])
            except BlockingIOError:
                pass
            except OSError:  # Out of open files, until some connection closes.
                await anyio.sleep(0.05)

    async def _admit(self, connection: socket.socket) -> None:
        service = self._service
        with connection, suppress(OSError):
            _configure(connection)
            if service.connections < service.limits.connections:
                service.connections += 1
                try:
                    await self._serve(connection, None)
                finally:
                    service.connections -= 1
                return
            busy = LimitError(f"{service.connections} connections are open already", "busy")
            if self._waiting_for_refusal >= _MOST_WAITING_FOR_REFUSAL:
                connection.send(line_of(error_record(busy)))
                return
            self._waiting_for_refusal += 1
            try:
                await self._serve(connection, busy)
            finally:
                self._waiting_for_refusal -= 1

    async def _serve(self, connection: socket.socket, refusal: Error | None) -> None:
        client, first = TcpConnection(connection, self._service), b""
        try:
            with (
                self._service.idle_timeout("the request"),
                anyio.move_on_after(1 if refusal else None),
            ):
                first = await client.peek(_HTTP_PREFIX_BYTES)
        except LimitError as idle:
            refusal = idle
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
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _bind_error(host: str, port: int, code: int) -> Error:
    message = f"cannot listen on {host}:{port}: {os.strerror(code)}"
    if code == errno.EADDRINUSE:
        message += " (on macOS, AirPlay Receiver holds this port)" if port == 7000 else ""
        message += "; choose another with --port"
    return Error(message)
