"""What becomes of frequent patterns: written at once, or ranked for `--top`."""

from bisect import insort
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from asyncfsm.operations.mine.level import GrowingFile
from asyncfsm.runtime.operation import Output

# Supports are rounded to nine places, so anything half a place higher is a higher support.
_HALF_A_PLACE = 0.5e-9
_UNREACHABLE = 2**40


class Unranked:
    """Writes every wanted pattern as soon as it comes."""

    def __init__(self, output: Output, threshold: float, record_type: str = "pattern") -> None:
        self.written = 0
        self._output = output
        self._threshold = threshold
        self._record_type = record_type

    def add(self, bodies: list[bytes]) -> None:
        self.written += len(bodies)
        self._output.add(self._record_type, bodies)

    def threshold(self, edges: int) -> float:
        return self._threshold

    async def level_done(self, best_support: float) -> None:
        pass

    def save(self) -> list[Any]:
        return [self.written]

    def restore(self, saved: list[Any]) -> None:
        [self.written] = saved


class Rank(NamedTuple):
    """A pattern in the top K, as a key that sorts best first. Its record waits in a file."""

    negated_support: float
    edges: int
    id: str
    offset: int
    length: int


class TopK:
    """The best `size` patterns so far, written in order as soon as nothing can overtake them.

    A pattern ranks below all its sub-patterns, so once the ranking is full, its last place is a
    threshold for the rest of the search.
    """

    def __init__(
        self, output: Output, path: Path, size: int, floor: float, *, prunes: bool, written: int
    ) -> None:
        self.written = written
        self._output = output
        self._path = path
        self._size = size
        self._floor = floor
        self._prunes = prunes
        self._ranks: list[Rank] = []
        self._bodies: GrowingFile | None = None

    @property
    def is_full(self) -> bool:
        return len(self._ranks) == self._size

    def add(self, bodies: list[bytes]) -> None:
        self._bodies = file = self._bodies or GrowingFile(self._path)
        kept, offset = [], file.length
        for body in bodies:
            record = _without_ids(body)
            rank = Rank(-record["support"], len(record["edges"]), record["id"], offset, len(body))
            if not self.is_full or rank < self._ranks[-1]:
                insort(self._ranks, rank)
                del self._ranks[self._size :]
                kept.append(body)
                offset += len(body)
        file.append(b"".join(kept))

    def threshold(self, edges: int) -> float:
        if self.written == self._size:
            return _UNREACHABLE
        if not self.is_full or not self._prunes:
            return self._floor
        last = self._ranks[-1]
        ties_can_win = edges <= last.edges
        margin = -_HALF_A_PLACE if ties_can_win else _HALF_A_PLACE
        return max(self._floor, margin - last.negated_support)

    async def level_done(self, best_support: float) -> None:
        while self.written < len(self._ranks):
            rank = self._ranks[self.written]
            if -rank.negated_support < best_support:
                return
            with self._path.open("rb") as file:
                file.seek(rank.offset)
                self._output.add("pattern", [file.read(rank.length)])
            self.written += 1
            await self._output.drain()

    def holds_only_trees(self) -> bool:
        with self._path.open("rb") as file:
            for rank in self._ranks:
                file.seek(rank.offset)
                if len(_without_ids(file.read(rank.length))["vertices"]) <= rank.edges:
                    return False
        return True

    def save(self) -> list[Any]:
        ranks = [list(rank) for rank in self._ranks]
        return [self.written, ranks, self._bodies.save() if self._bodies else [0, 0]]

    def restore(self, saved: list[Any]) -> None:
        self.written, ranks, file = saved
        self._ranks = [Rank(*rank) for rank in ranks]
        self._bodies = GrowingFile(self._path, *file)


def _without_ids(body: bytes) -> Any:
    """A record's fields up to its support. Its domains would take many times their length."""
    end = body.find(b',"domain_sizes":')
    return orjson.loads(body if end < 0 else body[:end] + b"}")
