"""Starts and stops the server. It stops accepting, suspends the jobs, then closes connections."""

import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import anyio

from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.memory import allow_open_files
from asyncfsm.service.options import ServerSettings
from asyncfsm.service.service import Service
from asyncfsm.service.storage.store import Store
from asyncfsm.service.transport.http import HttpServer
from asyncfsm.service.transport.listener import Acceptor

# The memory that aiohttp and the connections need, on top of a local run's coordinator.
RESERVE_BYTES = 40 * 2**20

_LAST_SEND_SECONDS = 1


@asynccontextmanager
async def serving(
    listeners: Sequence[socket.socket], settings: ServerSettings, store: Store, engine: Engine
) -> AsyncIterator[Service]:
    """Serve until the block ends. Durable jobs then store a checkpoint, and the others fail."""
    limits = settings.limits
    # Each connection holds two open files: its socket and a log.
    allow_open_files(2 * limits.connections + 4 * limits.unfinished_jobs + 8 * engine.workers + 256)
    async with anyio.create_task_group() as jobs:
        service = Service(settings, store, engine, jobs)
        service.jobs.resume_all()
        http = HttpServer(service)
        async with http.running(), anyio.create_task_group() as connections:
            acceptor = Acceptor(service, http, connections)
            async with anyio.create_task_group() as background:
                background.start_soon(service.remove_expired)
                for listener in listeners:
                    background.start_soon(acceptor.accept, listener)
                yield service
                background.cancel_scope.cancel()
            for listener in listeners:
                listener.close()
            await service.jobs.suspend_all()
            connections.cancel_scope.deadline = anyio.current_time() + _LAST_SEND_SECONDS
