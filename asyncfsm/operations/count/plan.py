"""A way to count a motif: a tree of loops whose branches are counted apart and multiplied."""

from enum import IntEnum
from typing import NamedTuple

from asyncfsm.operations.count.algebra import Terms
from asyncfsm.operations.count.motif import Label, Motif

Links = tuple[tuple[int, int], ...]  # (bound vertex, conditions), from the outermost loop inwards


class Kind(IntEnum):
    SIZE = 0  # how many candidates `vertex` has
    SUM = 1  # the product of `factors`, summed over its candidates
    SUM_REACHED = 2  # the same, over the vertices that the first factor, a table, has reached
    TABLE = 3  # its one factor, counted for every value of `vertex` at once and then looked up
    SCATTER = 4  # ends the last factors of a table: adds to the entry of each candidate
    CACHED = 5  # its one factor depends on `vertex` alone, so is counted once for each value


class Part(NamedTuple):
    """A number that depends on the vertices bound so far, of which `scope` is the last."""

    kind: Kind
    vertex: int
    scope: int
    label: Label
    links: Links = ()
    factors: tuple["Part", ...] = ()
    seconds: float = 0.0  # estimated, over the whole run, without its factors and links
    link_seconds: tuple[float, ...] = ()

    @property
    def is_loop(self) -> bool:
        return self.kind in (Kind.SUM, Kind.SUM_REACHED)

    def total_seconds(self) -> float:
        return self.seconds + sum(self.link_seconds) + sum(map(Part.total_seconds, self.factors))

    def chain(self) -> list["Part"]:
        """The steps of a nest that has no branches."""
        return [self, *(self.factors[0].chain() if self.factors else ())]

    def vertices(self) -> set[int]:
        """The pattern vertices that it matches."""
        own = {self.vertex} if self.is_loop or self.kind is Kind.SIZE else set()
        return own.union(*map(Part.vertices, self.factors))


Positions = tuple[tuple[Part, ...], ...]  # for each position, a test for each vertex


class Plan(NamedTuple):
    """The motif's count is the weighted sum of `nests` and of the counts of `corrections`."""

    motif: Motif
    method: str
    nests: tuple[tuple[int, Part], ...]
    corrections: Terms
    seconds: float = 0.0
    bytes: int = 0
    ordered: tuple[int, Motif] | None = None  # what its nest counts, and how many such orders exist
    positions: Positions = ()  # if any, a match counts only when it passes the tests of one


# Methods
DECOMPOSED = "decomposition"
REWRITTEN = "decomposition with loop rewriting"
ORDERED = "decomposition with degree ordering"
DIRECT = "enumeration"
INVERTED = "inversion"
