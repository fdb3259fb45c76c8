"""Appends a job's results to its log, long ones a piece in each pass of the event loop."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from asyncfsm.service.storage.log import JobLog

_PIECE_BYTES = 1 << 20


class _Piece(NamedTuple):
    data: memoryview
    results: int  # how many it completes


class LogWriter:
    def __init__(
        self, log: JobLog, on_written: Callable[[], None], on_lost: Callable[[int, OSError], None]
    ) -> None:
        """`on_lost` is told how many results were taken and cannot be written."""
        self._log = log
        self._on_written = on_written
        self._on_lost = on_lost
        self._waiting: deque[_Piece] = deque()
        self._caught_up = asyncio.Event()

    def write(self, lines: bytes, count: int) -> None:
        """At once, unless long results are ahead of these."""
        if self._waiting:
            self.write_gradually([lines], count)
        else:
            self._log.append(lines)
            self._on_written()

    def write_gradually(self, parts: Sequence[bytes | memoryview], count: int) -> None:
        if not self._waiting:
            self._caught_up.clear()
            asyncio.get_running_loop().call_soon(self._write_piece)
        *pieces, last = (
            memoryview(part)[start : start + _PIECE_BYTES]
            for part in parts
            for start in range(0, len(part), _PIECE_BYTES)
        )
        self._waiting += [*(_Piece(piece, 0) for piece in pieces), _Piece(last, count)]

    async def flush(self) -> None:
        while self._waiting:
            await self._caught_up.wait()

    def _write_piece(self) -> None:
        data, results = self._waiting[0]
        try:
            self._log.append(data, is_last_piece=results > 0)
        except OSError as failure:
            lost = sum(piece.results for piece in self._waiting)
            self._waiting.clear()
            self._on_lost(lost, failure)
        else:
            if self._waiting.popleft().results:
                self._on_written()
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._write_piece)
        else:
            self._caught_up.set()
