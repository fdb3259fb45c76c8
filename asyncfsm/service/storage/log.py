"""A job's append-only log.

Line 1 is a header with the format's version and the request. The rest is what clients receive:
`start`, the results, perhaps an `error`, and `done`. Readers keep only an offset into the file.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import orjson

from asyncfsm.errors import Error

FORMAT = 1
FILE_NAME = "log.ndjson"

_BLOCK, _SHORT_BLOCK = 2**16, 2**12
_RESULT = re.compile(rb'\{"type":"(?P<type>\w+)","seq":(?P<seq>\d+),')
_RESULT_PREFIX_BYTES = 64


class NewerFormatError(Error):
    """A later release wrote the file, so this one must not change it."""


def line_of(record: dict[str, Any]) -> bytes:
    return orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)


@dataclass(slots=True, eq=False)
class JobLog:
    folder: str
    start: int  # the offset of the `start` record
    first_result: int  # the offset of the line after it
    size: int  # the offset of the end of the last whole line
    ended: bool = False
    number: int = 0  # its position among the logs that this server has created
    unwritten: bytes = b""  # the final records, if the disk was too full to take them
    _writer: int | None = None
    _begun: int = 0  # the bytes after `size`

    @property
    def path(self) -> str:
        return os.path.join(self.folder, FILE_NAME)

    @classmethod
    def create(cls, folder: Path, header: dict[str, Any], start: dict[str, Any]) -> Self:
        first, second = line_of({"format": FORMAT} | header), line_of(start)
        log = cls(str(folder), len(first), len(first) + len(second), size=0)
        try:
            log.append(first + second)
        except OSError:
            log.close()
            raise
        return log

    @classmethod
    def open(cls, folder: Path) -> Self:
        """Open a log that an earlier server wrote. Raises ValueError if it is damaged."""
        with open(folder / FILE_NAME, "rb") as file:
            header, start = file.readline(), file.readline()
            if header.endswith(b"\n"):
                check_format(_record(header), FORMAT, folder / FILE_NAME)
            if not start.endswith(b"\n"):
                raise FileNotFoundError("the first write was torn, so no client saw this job")
            if _record(start).get("type") != "start":
                raise ValueError("no start record")
            size = os.fstat(file.fileno()).st_size
            log = cls(str(folder), len(header), len(header) + len(start), size)
            log.ended = log._last_record(file).get("type") == "done"
        return log

    def append(self, lines: bytes | memoryview, *, is_last_piece: bool = True) -> None:
        """Write whole lines, or raise OSError and leave the log as it was.

        The lines may come in pieces, of which readers see none before the last.
        """
        rest, begun, self._begun = memoryview(lines), self._begun + len(lines), 0
        if self._writer is None:
            self._writer = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        try:
            while rest:
                rest = rest[os.write(self._writer, rest) :]
        except OSError:
            with suppress(OSError):
                os.ftruncate(self._writer, self.size)
            raise
        if is_last_piece:
            self.size += begun
        else:
            self._begun = begun

    def end(self, records: list[dict[str, Any]]) -> None:
        lines = b"".join(map(line_of, records))
        try:
            self.append(lines)
        except OSError:
            self.unwritten = lines
        self.ended = True
        self.close()

    def close(self) -> None:
        if self._writer is not None:
            os.close(self._writer)
            self._writer = None

    def repair(self, synced_size: int) -> int:
        """Cut an unfinished log after its last whole result, and return that result's `seq`.

        The first `synced_size` bytes are known to have reached the disk. A killed server leaves
        half a line after them, and a power cut may leave blocks of zeros.
        """
        with open(self.path, "r+b") as file:
            file.seek(max(self.first_result, synced_size if synced_size <= self.size else 0))
            while block := file.read(16 * _BLOCK):
                if (zero := block.find(0)) >= 0:
                    self.size = file.tell() - len(block) + zero
                    break
            while self.size > self.first_result and "seq" not in self._last_record(file):
                self.size = _line_start(file, self.size - 1)
            file.truncate(self.size)
            seq: int = self._last_record(file).get("seq", 0)
        return seq

    def reading(self) -> BinaryIO:
        return open(self.path, "rb", buffering=0)

    def head(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header and the `start` record."""
        with self.reading() as file:
            header, start = file.read(self.first_result).splitlines()
        return orjson.loads(header), orjson.loads(start)

    def done(self) -> dict[str, Any]:
        if self.unwritten:
            return _record(self.unwritten.splitlines(keepends=True)[-1])
        with self.reading() as file:
            return self._last_record(file)

    def last_result(self) -> bytes:
        """The body of the result at the end of an unfinished log, if there is one."""
        with self.reading() as file:
            start = _line_start(file, self.size - 1)
            line = os.pread(file.fileno(), self.size - start, start)
        result = _RESULT.match(line)
        return b"{" + line[result.end() : -1] if result else b""

    def offset_after(self, file: BinaryIO, seq: int) -> int | None:
        """Where the line after result `seq` starts. None if there is no such result."""
        if seq == 0:
            return self.first_result
        low, high = self.first_result, self.size
        while low < high:
            line = _line_start(file, (low + high) // 2)
            result = _RESULT.match(os.pread(file.fileno(), _RESULT_PREFIX_BYTES, line))
            if result is None or int(result["seq"]) > seq:
                high = line
                continue
            low = line_end(file, line)
            if int(result["seq"]) == seq:
                return low
        return None

    def results(self) -> Iterator[tuple[str, bytes]]:
        """Each result's type and body, as the operation gave them."""
        with open(self.path, "rb") as file:
            file.seek(self.first_result)
            for line in file:
                if result := _RESULT.match(line):
                    yield result["type"].decode(), b"{" + line[result.end() : -1]

    def _last_record(self, file: BinaryIO) -> dict[str, Any]:
        start = _line_start(file, self.size - 1)
        return _record(os.pread(file.fileno(), self.size - start, start))


def check_format(stored: Any, known: int, path: Path) -> None:
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise ValueError("no format version")
    if stored["format"] > known:
        message = f"{path} has format {stored['format']}, which needs a later release of asyncfsm"
        raise NewerFormatError(message)


def _record(line: bytes) -> dict[str, Any]:
    """The record on a whole line, or an empty dict if the line is damaged or unfinished."""
    try:
        record = orjson.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) and line.endswith(b"\n") else {}


def _line_start(file: BinaryIO, offset: int) -> int:
    """The start of the line that holds the byte at `offset`."""
    while offset > 0:
        begin = max(0, offset - _BLOCK)
        if (newline := os.pread(file.fileno(), offset - begin, begin).rfind(b"\n")) >= 0:
            return begin + newline + 1
        offset = begin
    return 0


def line_end(file: BinaryIO, offset: int, most: float = math.inf) -> int:
    """The end of the line that holds the byte at `offset`, or a place in it `most` or more on."""
    size, limit = _SHORT_BLOCK, offset + most
    while offset < limit and (block := os.pread(file.fileno(), size, offset)):
        if (newline := block.find(b"\n")) >= 0:
            return offset + newline + 1
        offset, size = offset + len(block), 4 * _BLOCK
    return offset
