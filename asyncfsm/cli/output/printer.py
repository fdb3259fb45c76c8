"""Prints a job's records, wherever it runs: results to standard output, the rest as words."""

import os
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import anyio
import orjson

from asyncfsm.cli import frame, signals
from asyncfsm.cli.output.outlet import Outlet
from asyncfsm.cli.output.status import prediction_lines, progress_line, summary_line
from asyncfsm.cli.output.terminal import say, show
from asyncfsm.errors import Error, explain
from asyncfsm.runtime.job import error_record

_MOST_BACKLOG = 1 << 18
_WATCH_SECONDS = 0.05
_PATIENCE_SECONDS = 0.25  # with a reader that takes nothing, once the run has been told to stop
_ERASE_LINE = "\r\x1b[K"
_EXIT_STATUSES = {"complete": frame.COMPLETE, "failed": frame.FAILED}


class Printer:
    """A job's `Sink`. Set `on_stop` to end the job, with a `done`, at Ctrl-C."""

    def __init__(self, *, events: bool, output_format: str = "ndjson") -> None:
        self.on_stop: Callable[[], None] | None = None
        self._events = events
        self._is_lg = output_format == "lg"
        self._outlet = Outlet()
        self._has_terminal = os.isatty(2) and os.environ.get("TERM") != "dumb"
        self._shares_terminal = self._has_terminal and os.isatty(1)
        self._bar = ""
        self._last: dict[str, dict[str, Any]] = {}
        self._deadline = float("inf")
        self._signal = 0
        self._refusal: Error | None = None
        self._failure: OSError | None = None
        self._scope: anyio.CancelScope | None = None

    def results(self, lines: bytes, count: int) -> None:
        if self._is_lg:
            from asyncfsm.graph.write_lg import pattern_as_lg

            shaped = (
                record for record in map(orjson.loads, lines.splitlines()) if "edges" in record
            )
            lines = "".join(map(pattern_as_lg, shaped)).encode()
        if self._shares_terminal:
            self._draw("")
        self._guarded(self._outlet.write, lines)

    def event(self, record: dict[str, Any]) -> None:
        kind = record["type"]
        self._last[kind] = record
        if kind == "start" and (timeout := record.get("query", {}).get("timeout")):
            self._deadline = time.monotonic() + timeout
        is_stale = kind == "progress" and self._outlet.backlog > _MOST_BACKLOG
        if self._events and not is_stale:
            self.results(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE), 1)
        if kind == "progress" and self._has_terminal:
            self._draw(progress_line(record))

    async def drain(self) -> None:
        with suppress(OSError):  # `_watch` meets the same error, and ends the run.
            await self._outlet.drain(_MOST_BACKLOG)
            return
        await anyio.sleep_forever()

    def note(self, message: str) -> None:
        self._draw("")
        say(message)

    async def print(self, produce: Callable[["Printer"], Awaitable[object]]) -> int:
        with signals.listening(self._interrupt):
            await self._print_all(produce)
            return self._conclude()

    async def _print_all(self, produce: Callable[["Printer"], Awaitable[object]]) -> None:
        try:
            async with anyio.create_task_group() as group:
                self._scope = group.cancel_scope
                group.start_soon(self._watch)
                try:
                    await produce(self)
                except Exception as failure:
                    self._refusal = explain(failure)
                    self.event(error_record(self._refusal))
                await self._flush()
                group.cancel_scope.cancel()
        finally:
            self._draw("")

    async def _watch(self) -> None:
        """Keep the output flowing, and notice a closed pipe, while nothing new is written."""
        while True:
            await anyio.sleep(_WATCH_SECONDS)
            self._guarded(self._outlet.push)
            with suppress(OSError):
                await self._outlet.drain()

    async def _flush(self) -> None:
        while self._outlet.backlog:
            before = self._outlet.written
            with anyio.move_on_after(_PATIENCE_SECONDS), suppress(OSError):
                await self._outlet.drain()
            is_late = time.monotonic() > self._deadline or self._status() == "timeout"
            if self._signal or (is_late and self._outlet.written == before):
                return

    def _guarded(self, write: Callable[..., None], *arguments: bytes) -> None:
        try:
            write(*arguments)
        except OSError as failure:
            self._failure = self._failure or failure
            if self._scope:
                self._scope.cancel()

    def _interrupt(self, number: int) -> None:
        self._signal = self._signal or number
        if self._scope:
            grace = 2 * _PATIENCE_SECONDS if self.on_stop else 0
            self._scope.deadline = min(self._scope.deadline, anyio.current_time() + grace)
        if self.on_stop:
            self.on_stop()

    def _status(self) -> str | None:
        return self._last.get("done", {}).get("status")

    def _conclude(self) -> int:
        if isinstance(self._failure, BrokenPipeError):
            return 128 + self._signal if self._signal else frame.COMPLETE
        if self._failure:
            raise Error(f"cannot write the results: {self._failure.strerror}")
        if self._refusal:
            raise self._refusal
        done, error = self._last.get("done"), self._last.get("error")
        if error:
            say(error["message"])
        if done and done["status"] != "failed":
            if self._outlet.backlog:
                say("some results were not written, because the reader stalled")
            if done.get("note"):
                say(done["note"])
            for line in prediction_lines(done["prediction"]) if "prediction" in done else ():
                say(line)
            say(summary_line(done, self._last.get("start", {}).get("query", {}).get("op")))
        return self._exit_status(error)

    def _exit_status(self, error: dict[str, Any] | None) -> int:
        status = self._status()
        if self._signal:
            return 128 + self._signal
        if error and (error["code"] == "bad_request" or not (status or "start" in self._last)):
            return frame.BAD_INPUT
        if status is None:
            if not error:
                say("the records ended before the job did")
            return frame.FAILED
        if status == "complete" and self._outlet.backlog:
            return frame.STOPPED_EARLY
        return _EXIT_STATUSES.get(status, frame.STOPPED_EARLY)

    def _draw(self, bar: str) -> None:
        if bar:
            with suppress(OSError):
                bar = bar[: (os.get_terminal_size(2).columns or 80) - 1]
        if bar != self._bar:
            show(_ERASE_LINE + bar)
            self._bar = bar


def print_job(
    produce: Callable[[Printer], Awaitable[object]], *, events: bool, output_format: str = "ndjson"
) -> int:
    """Print what `produce` hands its printer, and return the exit status."""
    printer = Printer(events=events, output_format=output_format)
    return anyio.run(printer.print, produce, backend_options={"use_uvloop": True})
