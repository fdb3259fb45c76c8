"""Starts and stops the server. It stops accepting, suspends the jobs, then closes connections."""

import resource
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import anyio

from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.memory import allow_open_files
from asyncfsm.service.options import ServerLimits, ServerSettings
from asyncfsm.service.service import Service
from asyncfsm.service.storage.store import Store, logger
from asyncfsm.service.transport.http import HttpServer
from asyncfsm.service.transport.listener import SPARE_CONNECTIONS, Acceptor

# The memory that aiohttp and the default number of connections need, on top of a local run's
# coordinator, and what each further connection needs.
_RESERVE_BYTES = 40 * 2**20
_CONNECTION_BYTES = 48 * 2**10

_FILES_PER_CONNECTION = 2  # its socket and a log
_LAST_SEND_SECONDS = 1


def reserve_bytes(limits: ServerLimits) -> int:
    further = max(0, limits.connections - ServerLimits.connections)
    return _RESERVE_BYTES + further * _CONNECTION_BYTES


@asynccontextmanager
async def serving(
    listeners: Sequence[socket.socket], settings: ServerSettings, store: Store, engine: Engine
) -> AsyncIterator[Service]:
    """Serve until the block ends. Durable jobs then store a checkpoint, and the others fail."""
    limits = settings.limits
    most, spare = _room_for_connections(limits, engine.workers)
    engine.scratch = store.work  # All working files are then on the disk that the quota is for.
    engine.free_disk = store.work_quota.free_bytes
    async with anyio.create_task_group() as jobs:
        service = Service(settings, store, engine, jobs)
        service.jobs.resume_all()
        http = HttpServer(service)
        async with http.running(), anyio.create_task_group() as connections:
            acceptor = Acceptor(service, http, connections, most, spare)
            async with anyio.create_task_group() as background:
                background.start_soon(service.remove_expired)
                background.start_soon(store.keep_trash_empty)
                background.start_soon(store.work_quota.enforce, lambda: engine.pids)
                background.start_soon(service.lag.measure)
                background.start_soon(service.stalls.watch, limits.health_seconds)
                for listener in listeners:
                    background.start_soon(acceptor.accept, listener)
                yield service
                background.cancel_scope.cancel()
            for listener in listeners:
                listener.close()
            await service.jobs.suspend_all()
            connections.cancel_scope.deadline = anyio.current_time() + _LAST_SEND_SECONDS


def _room_for_connections(limits: ServerLimits, workers: int) -> tuple[int, int]:
    """How many connections, and how many spare ones, the limit on open files allows."""
    own, for_jobs = 8 * workers + 64, 4 * limits.unfinished_jobs
    needed = own + for_jobs + SPARE_CONNECTIONS + _FILES_PER_CONNECTION * limits.connections
    allow_open_files(needed)
    allowed, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if not 0 <= allowed < needed:
        return limits.connections, SPARE_CONNECTIONS
    left = max(0, allowed - own)
    spare = max(1, min(SPARE_CONNECTIONS, left // 8))
    left -= spare + min(for_jobs, left // 4)
    most = max(1, min(limits.connections, left // _FILES_PER_CONNECTION))
    if most < limits.connections:
        logger.warning(
            f"the limit of {allowed} open files allows {most} connections, not"
            f" {limits.connections}; raise it to {needed} (ulimit -n)"
        )
    return most, spare
