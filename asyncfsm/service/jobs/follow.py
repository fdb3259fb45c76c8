"""Sends job logs to a client at its own pace, holding little more than an offset for it."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, Protocol

import anyio
from anyio import to_thread

from asyncfsm.errors import Error, InputError
from asyncfsm.runtime.job import error_record
from asyncfsm.service.jobs.manager import JobManager
from asyncfsm.service.jobs.server_run import ServerRun
from asyncfsm.service.storage.log import JobLog, line_end, line_of
from asyncfsm.service.storage.store import Store

_CHUNK_BYTES = 2**18
HELD_BYTES = 2**14  # the most of a log that is in memory for a client that stalls
_SENDERS_AT_ONCE = 4


class ClientConnection(Protocol):
    """One connection. Each method raises ConnectionError once the client has gone."""

    async def send(self, data: bytes) -> None:
        """Return when the operating system has taken all of it."""

    async def send_file(self, file: BinaryIO, offset: int, size: int) -> None:
        """As `send`, for a part of a file, of which little is in memory meanwhile."""

    async def receive(self, size: int | None) -> bytes:
        """The next chunk of an upload of `size` bytes, or no bytes at its end."""

    def check_alive(self) -> None: ...


class SendThrottle:
    """Allows a few sends in each pass of the event loop, so many clients cannot starve the jobs."""

    def __init__(self) -> None:
        self._places = asyncio.Semaphore(_SENDERS_AT_ONCE)

    async def wait(self) -> None:
        async with self._places:
            await asyncio.sleep(0)


class Cursor:
    """A client's place in one log."""

    def __init__(self, log: JobLog, run: ServerRun | None, offset: int, tag: bytes = b"") -> None:
        """`tag` is a JSON field to insert at the start of each record."""
        self._log = log
        self._run = run
        self._offset = offset
        self._tag = tag
        self._progress = b""
        self.is_finished = False

    @property
    def has_unsent(self) -> bool:
        run = self._run
        is_behind = self._offset < self._log.size
        return is_behind or not run or run.has_ended or run.progress is not self._progress

    async def advance(self, file: BinaryIO, client: ClientConnection) -> None:
        """Send the next chunk of whole lines, and the latest progress if it is new."""
        log, run = self._log, self._run
        if (start := self._offset) < log.size:
            last = start + _CHUNK_BYTES
            self._offset = await _line_end(file, last) if last < log.size else log.size
            await self._send_lines(file, start, self._offset - start, client)
        if run and not run.has_ended:
            if run.progress is not self._progress:
                self._progress = run.progress
                await client.send(self._tagged(run.progress))
        elif self._offset == log.size:
            self.is_finished = True
            if log.unwritten:
                await client.send(self._tagged(log.unwritten))

    async def _send_lines(
        self, file: BinaryIO, offset: int, size: int, client: ClientConnection
    ) -> None:
        if not self._tag:
            await client.send_file(file, offset, size)
            return
        starts_line = True
        for piece in pieces(file, offset, size, HELD_BYTES):
            await client.send(self._tagged(piece, starts_line))
            starts_line = piece.endswith(b"\n")

    def _tagged(self, chunk: bytes, starts_line: bool = True) -> bytes:
        if not self._tag:
            return chunk
        chunk = chunk.replace(b"\n{", b"\n{" + self._tag)
        return b"{" + self._tag + chunk[1:] if starts_line else chunk


async def _line_end(file: BinaryIO, offset: int) -> int:
    """The end of a long line is sought in a thread."""
    near = line_end(file, offset, most=_CHUNK_BYTES)
    if near < offset + _CHUNK_BYTES:
        return near
    return await to_thread.run_sync(line_end, file, near - 1)


def pieces(file: BinaryIO, offset: int, size: int, most: int) -> Iterator[bytes]:
    """A part of a log, each piece read only when it is wanted."""
    for start in range(offset, offset + size, most):
        wanted = min(most, offset + size - start)
        if len(piece := os.pread(file.fileno(), wanted, start)) < wanted:
            raise cut_short()
        yield piece


def cut_short() -> Error:
    return Error("something other than the server has cut the job's log short")


async def follow(log: JobLog, run: ServerRun | None, after: int, client: ClientConnection) -> None:
    """Send `start`, the results with `seq` above `after`, and the final records."""
    # An open file stays readable if the log expires, so a slow client still gets all of it.
    with log.reading() as file:
        if run:
            await run.stored()
        offset: int | None = log.start
        if after:
            offset = await to_thread.run_sync(log.offset_after, file, after)
            if offset is not None:
                await _send_start(log, file, client)
        if offset is None:
            raise InputError(f"after is {after}, but the job has fewer results")
        cursor = Cursor(log, run, offset)
        while not cursor.is_finished:
            await cursor.advance(file, client)
            while run and not cursor.has_unsent:
                await run.changed.wait()


async def follow_all(jobs: JobManager, store: Store, client: ClientConnection) -> None:
    """Send the unfinished jobs and all later ones, each from its start, for ever."""
    new, seen = [run.id for run in jobs.runs.values() if run.has_started], store.logs_made
    cursors: dict[str, Cursor] = {}
    await client.send(b"")
    while cursors or jobs.runs or not jobs.is_stopping:
        new, seen = new + store.jobs_after(seen), store.logs_made
        for job in new:
            with suppress(KeyError, FileNotFoundError):
                cursors[job] = await _announce(job, store.logs[job], jobs.runs.get(job), client)
        is_idle, new = not new, []
        for job, cursor in list(cursors.items()):
            if cursor.has_unsent:
                is_idle = False
                if not await _advance(job, cursor, store, client):
                    del cursors[job]
        if is_idle:
            with anyio.move_on_after(1):
                await jobs.changed.wait()
            client.check_alive()


async def _announce(
    job: str, log: JobLog, run: ServerRun | None, client: ClientConnection
) -> Cursor:
    with log.reading() as file:
        if run:
            await run.stored()
        await _send_start(log, file, client)
    return Cursor(log, run, log.first_result, tag=b'"job":"%b",' % job.encode())


async def _advance(job: str, cursor: Cursor, store: Store, client: ClientConnection) -> bool:
    """Send the job's next records. Returns False once it has no more."""
    try:
        file = store.logs[job].reading()
    except (KeyError, FileNotFoundError):
        expired = Error("the job expired before all of it was read", "unknown_job")
        await client.send(line_of({"job": job} | error_record(expired)))
        return False
    with file:
        await cursor.advance(file, client)
    return not cursor.is_finished


async def _send_start(log: JobLog, file: BinaryIO, client: ClientConnection) -> None:
    await client.send_file(file, log.start, log.first_result - log.start)
