"""The coordinator's side of a level: the frequent patterns with a given number of edges.

A level lives in files, never in the coordinator's memory. kernel/mining/level.hpp reads them.
Entries are large, so workers that see the job's folder write them there, each task to a segment
that it has borrowed. The coordinator then handles only the index.
"""

import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import anyio

from asyncfsm.kernel import _native
from asyncfsm.runtime.operation import Share, Workspace

# The version of level files and checkpoints. A job that was stored with another starts over.
LEVEL_FORMAT = 1

MOST_SEGMENTS = 128  # A reader may have them all open.

_CHUNK = 1 << 20
_PARTS = ("entries", "index", "held")


class DamagedLevel(Exception):
    """A file is not what its checkpoint says."""


class GrowingFile:
    """A file that only grows, so that its length and checksum name any earlier state."""

    def __init__(self, path: Path, length: int = 0, checksum: int = 0) -> None:
        self.path = path
        self.length = length
        self.checksum = 0
        with path.open("ab+") as file:
            if file.tell() != length:  # On ext4, closing a truncated file flushes it.
                file.truncate(length)
            file.seek(0)
            while chunk := file.read(_CHUNK):
                self.checksum = zlib.crc32(chunk, self.checksum)
        if self.checksum != checksum:
            raise DamagedLevel(path)

    def append(self, data: bytes) -> None:
        if data:
            _write_at(self.path, self.length, data)
            self.length += len(data)
            self.checksum = zlib.crc32(data, self.checksum)

    def save(self) -> list[int]:
        return [self.length, self.checksum]


class Segment(NamedTuple):
    """One of a level's files of entries, as far as its tasks have been accepted."""

    level: str
    number: int
    length: int = 0
    checksum: int = 0

    @property
    def name(self) -> str:
        return f"{self.level}.entries.{self.number}"

    def store(self, workspace: Workspace, entries: bytes) -> "Stored":
        """A task that runs again overwrites what it wrote before."""
        _write_at(workspace.path(self.name), self.length, entries)
        index = _native.index_entries(entries, self.number, self.length // 8)
        return Stored(index, self.number, len(entries), zlib.crc32(entries, self.checksum))


class Stored(NamedTuple):
    """Entries that a worker has added to a segment."""

    pairs: bytes  # for the index
    segment: int
    length: int
    checksum: int  # of the whole segment


class Level:
    def __init__(self, folder: Path, name: str, edges: int, files: Any = ((), (), ())) -> None:
        self.name = name
        self.edges = edges
        self.best_support = 0.0
        self._entries, self._index, self._held = (
            GrowingFile(folder / f"{name}.{part}", *state)
            for part, state in zip(_PARTS, files[: len(_PARTS)], strict=True)
        )
        self._segments = [Segment(name, *state) for state in files[len(_PARTS) :]]
        for segment in self._segments:
            GrowingFile(folder / segment.name, segment.length, segment.checksum)
        self._free_segments = [segment.number for segment in self._segments]
        self._covered = bytearray()
        self._released = (0, 0)  # patterns, and bytes of the held file

    def __len__(self) -> int:
        return self._index.length // 16

    @property
    def has_segments(self) -> bool:
        return any(segment.length for segment in self._segments)

    def lend_segment(self) -> Segment | None:
        if self._free_segments:
            return self._segments[self._free_segments.pop() - 1]
        if len(self._segments) == MOST_SEGMENTS:
            return None
        self._segments.append(Segment(self.name, len(self._segments) + 1))
        return self._segments[-1]

    def take_back(self, segment: Segment) -> None:
        """Call this once what its task stored has been added."""
        self._free_segments.append(segment.number)

    def add(self, entries: bytes | Stored, best_support: float) -> None:
        if isinstance(entries, Stored):
            pairs, number, length, checksum = entries
            length += self._segments[number - 1].length
            self._segments[number - 1] = Segment(self.name, number, length, checksum)
            self._index.append(pairs)
        else:
            self._index.append(_native.index_entries(entries, 0, self._entries.length // 8))
            self._entries.append(entries)
        self.best_support = max(self.best_support, best_support)

    def hold(self, bodies: list[bytes]) -> None:
        """Keep the records of the entries just added, for `--closed` and `--maximal`.

        A pattern is covered, and never written, if one in the next level makes it redundant.
        """
        self._held.append(b"".join(body + b"\n" for body in bodies))

    def cover(self, numbers: Sequence[int]) -> None:
        if numbers and not self._covered:
            self._covered = bytearray(len(self) // 8 + 1)
        for number in numbers:
            self._covered[number // 8] |= 1 << number % 8

    def release(self) -> Iterator[list[bytes]]:
        """The held records that no larger pattern covers, in batches."""
        with self._held.path.open("rb") as file:
            file.seek(self._released[1])
            while lines := file.readlines(_CHUNK):
                first = self._released[0]
                self._released = first + len(lines), file.tell()
                numbered = enumerate(lines, first)
                yield [line[:-1] for number, line in numbered if not self._is_covered(number)]

    def _is_covered(self, number: int) -> bool:
        return bool(self._covered and self._covered[number // 8] >> number % 8 & 1)

    async def publish(self, share: Share) -> None:
        """Index the finished level and let workers read it."""
        table = share.folder / f"{self.name}.table"
        table.unlink(missing_ok=True)
        writer = _native.TableWriter(os.fsencode(self._index.path), os.fsencode(table))
        while writer.step():
            await anyio.lowlevel.checkpoint()
        for part in ("index", "entries", "table"):
            await share.publish(f"{self.name}.{part}")

    def discard(self, share: Share) -> None:
        for part in (*_PARTS, "table"):
            share.discard(f"{self.name}.{part}")
        for segment in self._segments:
            if segment.length:
                share.discard(segment.name)

    def save(self) -> list[Any]:
        files = [file.save() for file in (self._entries, self._index, self._held)]
        files += ([number, length, checksum] for _, number, length, checksum in self._segments)
        covered = b64encode(zlib.compress(self._covered, 1)).decode()
        return [self.name, self.edges, files, self.best_support, covered, self._released]

    @classmethod
    def restore(cls, folder: Path, saved: list[Any]) -> "Level":
        name, edges, files, best_support, covered, released = saved
        level = cls(folder, name, edges, files)
        level.best_support = best_support
        level._covered = bytearray(zlib.decompress(b64decode(covered)))
        level._released = released[0], released[1]
        return level


def _write_at(path: str | Path, offset: int, data: bytes) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        done = 0
        while done < len(data):
            done += os.pwrite(descriptor, memoryview(data)[done:], offset + done)
    finally:
        os.close(descriptor)
