"""Runs a command on a server, and prints what a local run would."""

import os
import re
import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, aclosing
from functools import partial

import anyio
import orjson

from asyncfsm.cli import signals
from asyncfsm.cli.flags import read_fields
from asyncfsm.cli.output.printer import Printer, introduce, print_job
from asyncfsm.cli.output.terminal import say
from asyncfsm.errors import InputError
from asyncfsm.graph.read import located
from asyncfsm.query.fields import Query, flag
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.service.options import DEFAULT_HOST, DEFAULT_PORT
from asyncfsm.service.requests import JobRequest, Record, Submission, file_fields
from asyncfsm.service.storage.folders import zip_dataset
from asyncfsm.service.transport.access import find_token
from asyncfsm.service.transport.tcp_client import (
    Address,
    Exchange,
    JobStream,
    ResultLines,
    ask,
    error_of,
)

_ADDRESS = r"(?:http://)?(?:\[([^\]]+)\]|([^:/\s]*))(?::([0-9]{1,5}))?/?"


def run_remote(arguments: Namespace, query: Query, options: ReadOptions) -> int:
    """Run an operation on the server, uploading the local files that it lacks."""
    for name in read_fields(arguments, Resources).to_fields():
        raise InputError(f"{flag(name)} cannot go with --server: `asyncfsm serve` sets it")
    address = _address(arguments)
    submission = Submission(graph="to be uploaded", detach=arguments.detach)
    request = JobRequest(submission, query, options).to_fields()
    names = {"graph": arguments.graph} | {f: request[f] for f in file_fields() if f in request}
    with ExitStack() as stack:
        files = {key: path for key, name in names.items() if (path := _local_file(name, stack))}
        stream = JobStream(address, request | names, files)
        stream.on_queued = partial(say, "queued: waiting for the server to read the graph")
        if arguments.detach:
            return _print_records(partial(_detach, stream))
        relay = partial(_relay_job, stream)
        return print_job(relay, events=arguments.events, output_format=arguments.output_format)


def run_request(arguments: Namespace, request: Record) -> int:
    """Send a request that starts no job, and print the answer."""
    address = _address(arguments)
    if request["op"] != "watch":
        return _print_records(partial(ask, address, request))
    if "job" in request:
        return print_job(partial(_relay_job, JobStream(address, request)), events=arguments.events)
    return print_job(partial(_relay_all_jobs, address, arguments.events), events=False)


def _address(arguments: Namespace) -> Address:
    text = arguments.server or ""
    parts = re.fullmatch(_ADDRESS, f":{text}" if text.isdigit() else text)
    if not parts or not 0 < (port := int(parts[3] or DEFAULT_PORT)) < 2**16:
        raise InputError(f"--server must be HOST:PORT, not {text!r}")
    return Address(parts[1] or parts[2] or DEFAULT_HOST, port, find_token(arguments.token_file))


def _print_records(fetch: Callable[[], Awaitable[list[Record]]]) -> int:
    records = anyio.run(fetch, backend_options={"use_uvloop": True})
    sys.stdout.buffer.writelines(orjson.dumps(record) + b"\n" for record in records)
    sys.stdout.flush()
    return 0


async def _detach(stream: JobStream) -> list[Record]:
    async with aclosing(stream):
        start = await stream.begin()
    introduce(start["graph"])
    return [start]


async def _relay_job(stream: JobStream, printer: Printer) -> None:
    async with aclosing(stream):
        start = await stream.begin()
        introduce(start["graph"])
        printer.event(start)
        async with anyio.create_task_group() as group:
            printer.on_stop = partial(group.start_soon, stream.cancel) if stream.owns_job else None
            try:
                while not stream.done:
                    await _relay(await stream.receive(), printer)
            finally:
                printer.on_stop = None


async def _relay_all_jobs(address: Address, events: bool, printer: Printer) -> None:
    async with aclosing(await Exchange.open(address, {"op": "watch"})) as exchange:
        while True:
            received = await exchange.receive()
            if isinstance(received, ResultLines):
                await _relay(received, printer)
            elif "job" not in received:
                raise error_of(received)
            elif events:  # Passed as a result, or the printer would take a `done` for the end.
                await _relay(ResultLines([orjson.dumps(received)]), printer)


async def _relay(received: Record | ResultLines, printer: Printer) -> None:
    if isinstance(received, ResultLines):
        printer.results(b"\n".join([*received.lines, b""]), len(received.lines))
    else:
        printer.event(received)
    await printer.drain()


def _local_file(name: str, stack: ExitStack) -> str | None:
    """The file to upload. None for a name that only the server can know."""
    if name != "-" and os.path.isfile(located(name)):
        return os.fspath(located(name))
    if name != "-" and not os.path.exists(name) and os.sep not in name:
        return None
    # Copy a pipe to a file: it is read twice, for its digest and then for the upload.
    # A folder has to become one file too.
    with signals.deferred():
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="asyncfsm-"))
        signals.at_stop(lambda: shutil.rmtree(folder))
    if name != "-" and os.path.isdir(name):
        return zip_dataset(name, folder)
    try:
        with open(0 if name == "-" else name, "rb") as source:
            path = os.path.join(folder, "stdin" if name == "-" else os.path.basename(name))
            with open(path, "wb") as copy:
                shutil.copyfileobj(source, copy)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    return path
