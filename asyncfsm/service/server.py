"""Puts the server together, and takes it apart in the order that loses nothing."""

import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import anyio

from asyncfsm.runtime.engine import Engine
from asyncfsm.service.options import ServerSettings
from asyncfsm.service.service import Service
from asyncfsm.service.storage.store import Store
from asyncfsm.service.transport.http import Http
from asyncfsm.service.transport.listener import Door, allow_open_files

# What the server needs beyond a local run's coordinator: aiohttp, and its connections.
RESERVE_BYTES = 40 * 2**20

_FAREWELL_SECONDS = 1


@asynccontextmanager
async def serving(
    listeners: Sequence[socket.socket], settings: ServerSettings, store: Store, engine: Engine
) -> AsyncIterator[Service]:
    """Serve until the block ends. Durable jobs then get a checkpoint, and the others an ending."""
    limits = settings.limits
    # A connection has a socket and a log open.
    allow_open_files(2 * limits.connections + 4 * limits.unfinished_jobs + 8 * engine.workers + 256)
    async with anyio.create_task_group() as jobs:
        service = Service(settings, store, engine, jobs)
        service.jobs.resume_all()
        http = Http(service)
        async with http.running(), anyio.create_task_group() as connections:
            door = Door(service, http, connections)
            async with anyio.create_task_group() as background:
                background.start_soon(service.tidy)
                for listener in listeners:
                    background.start_soon(door.accept, listener)
                yield service
                background.cancel_scope.cancel()
            for listener in listeners:
                listener.close()
            await service.jobs.suspend_all()
            connections.cancel_scope.deadline = anyio.current_time() + _FAREWELL_SECONDS
