"""Runs a command on a server, and prints what a local run would."""

import os
import shutil
import sys
import tempfile
from argparse import Namespace
from contextlib import ExitStack

import anyio
import orjson

from asyncfsm.cli import signals
from asyncfsm.cli.address import read_address
from asyncfsm.cli.flags import read_fields
from asyncfsm.cli.output.printer import Printer, print_job
from asyncfsm.errors import InputError
from asyncfsm.graph.read import located
from asyncfsm.query.fields import Query, flag
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.service.requests import JobRequest, Submission, file_fields
from asyncfsm.service.transport.wire import Feed, Record, Results, ask


def run_remote(arguments: Namespace, query: Query, options: ReadOptions) -> int:
    for name in read_fields(arguments, Resources).to_fields():
        raise InputError(f"{flag(name)} cannot go with --server: `asyncfsm serve` sets it")
    if arguments.partitioned:
        raise InputError("--partitioned cannot go with --server")
    address = read_address(arguments)
    submission = Submission(graph="to be uploaded", detach=arguments.detach)
    request = JobRequest(submission, query, options).to_fields()
    names = {"graph": arguments.graph} | {f: request[f] for f in file_fields() if f in request}
    with ExitStack() as stack:
        files = {}
        for field, name in names.items():
            if path := _local_file(name, stack):
                files[field] = path
        feed = Feed(address, request | names, files)
        if arguments.detach:
            return print_records([anyio.run(_detach, feed, backend_options={"use_uvloop": True})])
        return print_feed(feed, arguments.events, arguments.output_format)


def print_feed(feed: Feed, events: bool, output_format: str = "ndjson") -> int:
    async def produce(printer: Printer) -> None:
        try:
            await _relay(feed, printer)
        finally:
            await feed.close()

    return print_job(produce, events=events, output_format=output_format)


def print_answer(arguments: Namespace, request: Record) -> int:
    address = read_address(arguments)
    return print_records(anyio.run(ask, address, request, backend_options={"use_uvloop": True}))


def print_records(records: list[Record]) -> int:
    sys.stdout.buffer.writelines(orjson.dumps(record) + b"\n" for record in records)
    sys.stdout.flush()
    return 0


async def relay_one(received: Record | Results, printer: Printer) -> None:
    if isinstance(received, Results):
        printer.results(b"\n".join([*received.lines, b""]), len(received.lines))
    else:
        printer.event(received)
    await printer.drain()


async def _relay(feed: Feed, printer: Printer) -> None:
    start = await feed.begin()
    for note in start["graph"].get("notes", ()):
        printer.note(note)
    printer.event(start)
    async with anyio.create_task_group() as group:

        def cancel() -> None:
            group.start_soon(feed.cancel)

        printer.on_stop = cancel if feed.owns_job else None
        try:
            while not feed.done:
                await relay_one(await feed.receive(), printer)
        finally:
            printer.on_stop = None


async def _detach(feed: Feed) -> Record:
    try:
        return await feed.begin()
    finally:
        await feed.close()


def _local_file(name: str, stack: ExitStack) -> str | None:
    """The file to upload. None for a name that only the server can know."""
    if name != "-" and os.path.isfile(located(name)):
        return os.fspath(located(name))
    if name != "-" and not os.path.exists(name) and os.sep not in name:
        return None
    # A pipe can be read only once, and its digest comes before its content.
    with signals.deferred():
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="asyncfsm-"))
        signals.at_stop(lambda: shutil.rmtree(folder))
    try:
        with open(0 if name == "-" else name, "rb") as source:
            path = os.path.join(folder, "stdin" if name == "-" else os.path.basename(name))
            with open(path, "wb") as copy:
                shutil.copyfileobj(source, copy)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    return path
