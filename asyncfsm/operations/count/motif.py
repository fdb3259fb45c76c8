"""A pattern as the planner sees it: conditions on each vertex, and on each pair.

The count of a motif is the number of one-to-one maps that meet its conditions.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from asyncfsm.kernel import _native

# `links[u][v]` is a set of these conditions on v, seen from u.
BELOW = 1  # v has the lower number
ABOVE = 2
SAME = 4  # v has the same label
DIFFERENT = 8
DISTINCT = 16  # v is another vertex
MOST_VIEWS = 256


def has(view: int) -> int:
    """v is among u's neighbours in this view. View 0 holds every edge, either way round."""
    return 32 << 2 * view


def lacks(view: int) -> int:
    return 64 << 2 * view


EDGE, NO_EDGE = has(0), lacks(0)
HAS = sum(map(has, range(MOST_VIEWS)))


class Label(NamedTuple):
    """The range of graph vertices that may stand here."""

    low: int
    high: int
    least_degree: int = 0

    def meet(self, other: "Label") -> "Label":
        return Label(max(self.low, other.low), min(self.high, other.high))


class Motif(NamedTuple):
    labels: tuple[Label, ...]
    links: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:
        return len(self.labels)

    def picked(self, vertices: Sequence[int]) -> "Motif":
        """These vertices alone, in this order."""
        rows = [self.links[vertex] for vertex in vertices]
        return Motif(
            tuple([self.labels[vertex] for vertex in vertices]),
            tuple([tuple([row[vertex] for vertex in vertices]) for row in rows]),
        )

    def linked(self, pairs: Iterable[tuple[int, int]], forward: int, backward: int) -> "Motif":
        """With more conditions on some pairs."""
        links = list(map(list, self.links))
        for start, end in pairs:
            links[start][end] |= forward
            links[end][start] |= backward
        return Motif(self.labels, tuple(map(tuple, links)))

    def without(self, conditions: int) -> "Motif":
        links = tuple(tuple(link & ~conditions for link in row) for row in self.links)
        return Motif(self.labels, links)

    def pairs(self) -> list[tuple[int, int]]:
        return [(start, end) for end in range(self.size) for start in range(end)]

    def gaps(self) -> list[tuple[int, int]]:
        """The pairs that no edge joins."""
        return [(start, end) for start, end in self.pairs() if not self.links[start][end] & HAS]


@lru_cache(maxsize=1024)
def members(vertices: int) -> tuple[int, ...]:
    """A set of pattern vertices is an integer with one bit each."""
    return tuple(vertex for vertex in range(vertices.bit_length()) if vertices >> vertex & 1)


def neighbourhoods(motif: Motif, conditions: int = -1) -> list[int]:
    """For each vertex, those that one of these conditions ties it to."""
    return [
        sum([1 << vertex for vertex, link in enumerate(row) if link & conditions])
        for row in motif.links
    ]


def components(neighbours: Sequence[int], vertices: int) -> list[int]:
    found = []
    while vertices:
        component = frontier = vertices & -vertices
        while frontier:
            reached = 0
            for vertex in members(frontier):
                reached |= neighbours[vertex]
            frontier = reached & vertices & ~component
            component |= frontier
        found.append(component)
        vertices &= ~component
    return found


@lru_cache(maxsize=2048)
def canonical(motif: Motif) -> Motif:
    return motif.picked(_canonical_order(motif, 0)[0])


def orbits(motif: Motif, fixed: int = 0) -> list[int]:
    """Each vertex's orbit, as a set, under the automorphisms that leave `fixed` in place."""
    order, leaders = _canonical_order(motif, fixed)
    sets = [0] * motif.size
    for vertex, leader in zip(order, leaders, strict=True):
        sets[leader] |= 1 << vertex
    leader_of = dict(zip(order, leaders, strict=True))
    return [sets[leader_of[vertex]] for vertex in range(motif.size)]


def automorphism_count(motif: Motif) -> int:
    count, fixed = 1, 0
    while (orbit := max(orbits(motif, fixed), key=int.bit_count)).bit_count() > 1:
        count *= orbit.bit_count()
        fixed |= orbit & -orbit
    return count


def automorphism_generators(motif: Motif) -> list[list[int]]:
    generators = []
    for vertex in range(motif.size):
        fixed = (1 << vertex) - 1
        before = _canonical_order(motif, fixed, vertex)[0]
        for image in members(orbits(motif, fixed)[vertex])[1:]:
            moves = dict(zip(before, _canonical_order(motif, fixed, image)[0], strict=True))
            generators.append([moves[at] for at in range(motif.size)])
    return generators


def _canonical_order(motif: Motif, fixed: int, marked: int = -1) -> tuple[list[int], list[int]]:
    """The vertices in canonical order, and for each position the lowest one in its orbit."""
    labels, links = motif
    size = len(labels)
    label_order = sorted(set(labels))
    colours = [label_order.index(label) for label in labels]
    for vertex in members(fixed):
        colours[vertex] = size + vertex
    if marked >= 0:
        colours[marked] = 2 * size
    directed = links != tuple(zip(*links, strict=True))
    codes = {link: code for code, link in enumerate(sorted(set().union(*links)))}
    edges = [
        (start, end, codes[link])
        for start, row in enumerate(links)
        for end, link in enumerate(row if directed else row[:start])
        if link
    ]
    positions, leaders = _native.canonical_order(colours, edges, directed)
    return sorted(range(size), key=positions.__getitem__), leaders


def merged(motif: Motif, blocks: Sequence[int], size: int) -> Motif | None:
    """The motif with each vertex moved to its block, or None if nothing can match that."""
    labels: dict[int, Label] = {}
    links = [[0] * size for _ in range(size)]
    for block, label, row in zip(blocks, motif.labels, motif.links, strict=True):
        known = labels.setdefault(block, label)
        if known != label:
            labels[block] = known.meet(label)
        into = links[block]
        for other, link in zip(blocks, row, strict=True):
            if other != block:
                into[other] |= link
    return simplified([labels[block] for block in range(size)], links)


def both(first: Motif, second: Motif) -> Motif | None:
    """The conditions of two motifs on the same vertices."""
    rows = zip(first.links, second.links, strict=True)
    links = [list(map(int.__or__, mine, theirs)) for mine, theirs in rows]
    return simplified(list(map(Label.meet, first.labels, second.labels)), links)


def simplified(labels: list[Label], links: list[list[int]]) -> Motif | None:
    """One spelling for equal conditions, or None where they contradict each other."""
    present = set().union(*links)
    if not present <= {0, EDGE}:
        for link in present:
            if link & HAS and link & (NO_EDGE | (link & HAS) << 1):
                return None
        links = [[link & ~EDGE if link & HAS > EDGE else link for link in row] for row in links]
        if any(link & (SAME | DIFFERENT) for link in present) and not _close(labels, links):
            return None
    if any(label.low >= label.high for label in labels):
        return None
    return Motif(tuple(labels), tuple(map(tuple, links)))


def _close(labels: list[Label], links: list[list[int]]) -> bool:
    """Spell out what the label constraints imply. False if they contradict each other."""
    motif = Motif(tuple(labels), tuple(map(tuple, links)))
    different = neighbourhoods(motif, DIFFERENT)
    classes = components(neighbourhoods(motif, SAME), (1 << len(labels)) - 1)
    for mine in classes:
        label, unlike = labels[members(mine)[0]], 0
        for vertex in members(mine):
            label, unlike = label.meet(labels[vertex]), unlike | different[vertex]
        if unlike & mine:
            return False
        unlike = sum(theirs for theirs in classes if theirs & unlike)
        for vertex in members(mine):
            labels[vertex] = label
            for other in members(mine & ~(1 << vertex)):
                links[vertex][other] |= SAME
            for other in members(unlike):
                links[vertex][other] |= DIFFERENT
    return True
