"""The coordinator's side of a level: the frequent patterns with a given number of edges.

A level lives in files, never in the coordinator's memory. kernel/mining/level.hpp reads them.
"""

import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from asyncfsm.kernel import _native
from asyncfsm.runtime.operation import Share, Workspace

# The version of level files and checkpoints. A job that was stored with another starts over.
LEVEL_FORMAT = 1

_CHUNK = 1 << 20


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
            with self.path.open("ab") as file:
                file.write(data)
            self.length += len(data)
            self.checksum = zlib.crc32(data, self.checksum)

    def save(self) -> list[int]:
        return [self.length, self.checksum]


class Level:
    def __init__(self, folder: Path, name: str, edges: int, files: Any = ((), (), ())) -> None:
        self.name = name
        self.edges = edges
        self.best_support = 0.0
        self._entries, self._index, self._held = (
            GrowingFile(folder / f"{name}.{part}", *state)
            for part, state in zip(("entries", "index", "held"), files, strict=True)
        )
        self._covered = bytearray()
        self._released = (0, 0)  # patterns, and bytes of the held file

    def __len__(self) -> int:
        return self._index.length // 16

    def add(self, entries: bytes, best_support: float) -> None:
        self._index.append(_native.index_entries(entries, self._entries.length // 8))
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
        await share.publish(f"{self.name}.index")
        table = GrowingFile(share.folder / f"{self.name}.table")
        if (parts := _native.table_parts(len(self))) == 1:
            table.append(_native.table_part(os.fsencode(self._index.path), 0))
        else:
            for part in range(parts):
                table.append(await share.run(table_part, self.name, part))
        await share.publish(f"{self.name}.entries")
        await share.publish(f"{self.name}.table")

    def discard(self, share: Share) -> None:
        for part in ("entries", "index", "held", "table"):
            share.discard(f"{self.name}.{part}")

    def save(self) -> list[Any]:
        files = [file.save() for file in (self._entries, self._index, self._held)]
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


def table_part(workspace: Workspace, level: str, part: int) -> bytes:
    return _native.table_part(os.fsencode(workspace.path(f"{level}.index")), part)
