"""Writes the count of one motif as a weighted sum of the counts of others."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from asyncfsm.operations.count.motif import (
    ABOVE,
    BELOW,
    DIFFERENT,
    EDGE,
    HAS,
    NO_EDGE,
    SAME,
    Motif,
    automorphism_generators,
    both,
    canonical,
    merged,
    neighbourhoods,
    simplified,
)

Terms = dict[Motif, int]

MOST_OVERLAPS = 40_000


def shrinkages(motif: Motif) -> Terms:
    """What to add to the number of all maps of a motif to leave the one-to-one maps.

    A map that sends some vertices to the same place is a one-to-one map of the motif with those
    vertices merged.
    """
    terms: Counter[Motif] = Counter()
    for blocks, size in partitions(motif):
        if size < motif.size and (shrunk := merged(motif, blocks, size)):
            terms[canonical(shrunk)] -= 1
    return dict(terms)


def partitions(motif: Motif, apart: int = 0) -> Iterator[tuple[list[int], int]]:
    """Each way to merge vertices that may coincide: every vertex's block, and how many there are.

    The first `apart` vertices keep their numbers, and never merge with each other.
    """
    conflicts = neighbourhoods(motif, HAS | DIFFERENT | BELOW | ABOVE)

    def place(blocks: list[int], contents: list[int]) -> Iterator[tuple[list[int], int]]:
        vertex = len(blocks)
        if vertex == len(conflicts):
            yield blocks, len(contents)
            return
        yield from place([*blocks, len(contents)], [*contents, 1 << vertex])
        for block, content in enumerate(contents):
            if not content & conflicts[vertex]:
                grown = [*contents[:block], content | 1 << vertex, *contents[block + 1 :]]
                yield from place([*blocks, block], grown)

    return place(list(range(apart)), [1 << vertex for vertex in range(apart)])


def inversion(motif: Motif, most_terms: int) -> Terms | None:
    """An induced motif by inclusion and exclusion over the edges that it must not have.

    None if that takes more than `most_terms`.
    """
    layer = {canonical(motif.without(NO_EDGE)): 1}
    terms: Terms = {}
    added = 0
    while layer:
        terms |= layer
        if len(terms) > most_terms:
            return None
        added += 1
        following: Terms = {}
        for sparser, weight in layer.items():
            for denser, ways in _with_one_more_edge(sparser):
                following[denser] = following.get(denser, 0) - weight * ways
        # Each set of added edges was reached once for each member that could come last.
        layer = {denser: weight // added for denser, weight in following.items()}
    return terms


@lru_cache(maxsize=256)
def _with_one_more_edge(motif: Motif) -> list[tuple[Motif, int]]:
    denser = (canonical(motif.linked([gap], EDGE, EDGE)) for gap in motif.gaps())
    return list(Counter(denser).items())


def symmetric_positions(motif: Motif, skeleton: Motif) -> list[Motif]:
    """The different ways to lay a motif on one subgraph that has the shape of `skeleton`.

    With wildcards or label constraints several may fit at once: (a:A)--(b) fits an edge between
    two A's both ways round. That is still one subgraph.
    """
    generators = automorphism_generators(skeleton)
    positions, seen = [motif], {motif}
    for position in positions:
        moved = {position.picked(generator) for generator in generators} - seen
        positions += sorted(moved)
        seen |= moved
    return positions


def in_any_position(positions: list[Motif]) -> Terms | None:
    """The maps that fit at least one position, by inclusion and exclusion.

    None if the positions overlap in too many ways for that.
    """
    if len(positions) == 1:
        return {canonical(positions[0]): 1}
    union: Counter[Motif] = Counter()
    overlaps = 0
    for position in positions:
        alone = _without_differences(position)
        overlaps += len(union) * len(alone)
        if overlaps > MOST_OVERLAPS:
            return None
        for earlier, weight in list(union.items()):
            for term, sign in alone.items():
                if overlap := both(earlier, term):
                    union[overlap] -= weight * sign
        union.update(alone)
        union = Counter(_nonzero(union))
    terms: Counter[Motif] = Counter()
    for term, weight in union.items():
        terms[canonical(term)] += weight
    return _nonzero(terms)


def _without_differences(motif: Motif) -> Terms:
    """Different labels are all maps but those with the same: far fewer ways to overlap."""
    terms = Counter({motif.without(DIFFERENT): 1})
    for start, end in motif.pairs():
        if motif.links[start][end] & DIFFERENT:
            for term, weight in _nonzero(terms).items():
                labels, links = term.linked([(start, end)], SAME, SAME)
                if alike := simplified(list(labels), list(map(list, links))):
                    terms[alike] -= weight
    return _nonzero(terms)


def _nonzero(terms: Terms) -> Terms:
    return {term: weight for term, weight in terms.items() if weight}
