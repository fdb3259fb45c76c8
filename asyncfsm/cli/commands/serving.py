"""Runs the server in this process until a signal stops it."""

import asyncio
import gc
import logging
import socket
import sys
from collections.abc import Sequence
from pathlib import Path

import anyio

from asyncfsm.cli import signals
from asyncfsm.cli.output.terminal import say
from asyncfsm.operations import operation_module
from asyncfsm.query.resources import Resources, size_text
from asyncfsm.runtime.choose_engine import engine_for
from asyncfsm.service.options import ServeOptions, ServerSettings
from asyncfsm.service.server import reserve_bytes, serving
from asyncfsm.service.service import Service
from asyncfsm.service.storage.catalog import check_paths
from asyncfsm.service.storage.store import Store
from asyncfsm.service.transport.access import find_token
from asyncfsm.service.transport.listener import bind
from asyncfsm.service.transport.tcp_client import Address


def serve(paths: Sequence[Path], options: ServeOptions, resources: Resources) -> None:
    logging.basicConfig(format="asyncfsm: %(message)s")
    check_paths(paths)
    settings = ServerSettings(paths, resources, options.limits(), find_token(options.token_file))
    listeners = bind(options.host, options.port, has_token=settings.token is not None)
    # The event loop hands out the workers' tasks, so file threads must give up the GIL quickly.
    sys.setswitchinterval(0.0005)

    async def main(store: Store) -> None:
        stopped = asyncio.Event()
        modules, reserve = (operation_module("mine"),), reserve_bytes(settings.limits)
        with signals.listening(lambda _: stopped.set()):
            async with (
                engine_for(resources, reserve=reserve, modules=modules) as engine,
                serving(listeners, settings, store, engine) as service,
            ):
                gc.freeze()  # Collections then skip imported objects, and pause clients less.
                _announce(service, listeners[0])
                await stopped.wait()

    store = Store(options.state_folder(listeners[0].getsockname()[1]), settings.limits)
    with signals.deferred(), store:
        anyio.run(main, store, backend_options={"use_uvloop": True})


def _announce(service: Service, listener: socket.socket) -> None:
    names, engine = list(service.catalog.served), service.engine
    graphs = ", ".join(names) if 0 < len(names) <= 3 else f"{len(names)} graphs"
    workers = "1 worker" if engine.workers == 1 else f"{engine.workers} workers"
    resumed = f"; resuming {len(service.jobs.runs)} unfinished" if service.jobs.runs else ""
    say(f"serving {graphs} on http://{Address(*listener.getsockname()[:2]).name}")
    say(f"{workers} within {size_text(engine.bound)}; jobs in {service.store.folder}{resumed}")
