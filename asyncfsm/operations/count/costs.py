"""The sampling cost model: a loop turns as often as the pattern matched so far occurs."""

from collections.abc import Sequence
from typing import NamedTuple

from asyncfsm.operations.count.motif import (
    ABOVE,
    BELOW,
    DIFFERENT,
    DISTINCT,
    HAS,
    Label,
    Motif,
    canonical,
    members,
    neighbourhoods,
)
from asyncfsm.operations.count.plan import Kind, Links, Part
from asyncfsm.operations.count.program import TOP, Program
from asyncfsm.operations.count.views import Views

SAMPLES = 200
_MOST_REMEMBERED = 3000

# Seconds in the kernel. Only their ratios matter to the choice of a plan.
TURN = 14e-9
FACTOR = 6e-9
SET_STEP = 22e-9
SOUGHT_MEMBER = 7e-9
MERGED_MEMBER = 0.5e-9
SCATTERED_MEMBER = 1.3e-9
DOT_MEMBER = 0.8e-9


class Level(NamedTuple):
    """One enclosing loop."""

    vertex: int
    turns: float
    matched: int  # the pattern vertices matched so far, with those that led to a table's entry


Levels = tuple[Level, ...]


class CostModel:
    def __init__(self, views: Views) -> None:
        self.views = views
        self._counts: dict[Motif, float] = {}

    def count(self, motif: Motif) -> float:
        """About how many maps a connected motif has, one-to-one or not. Never zero."""
        if (count := self._counts.get(motif)) is None:
            if len(self._counts) > _MOST_REMEMBERED:
                self._counts.clear()
            form = canonical(motif)
            count = self._counts[motif] = self._counts.get(form) or self._sample(form)
            self._counts[form] = count
        return count

    def growth(self, motif: Motif, matched: int, added: int) -> float:
        """How many ways there are, on average, to go on from `matched` to `added` as well."""
        before = self.count(motif.picked(members(matched))) if matched else 1
        return self.count(motif.picked(members(matched | added))) / before

    def set_size(self, motif: Motif, matched: int, vertex: int, links: Links) -> float:
        """The mean number of a vertex's candidates, by these of its links alone."""
        known = members(matched)
        before = motif.picked(known)
        chosen = dict(links)
        rows = [(*row, chosen.get(at, 0)) for at, row in zip(known, before.links, strict=True)]
        back = [motif.links[vertex][at] if at in chosen else 0 for at in known]
        label = Label(*motif.labels[vertex][:2])
        return self.count(Motif((*before.labels, label), (*rows, (*back, 0)))) / self.count(before)

    def link_seconds(
        self, motif: Motif, levels: Levels, vertex: int, links: Links
    ) -> tuple[float, ...]:
        """What each link's set operations cost. Each runs in the loop of its own vertex."""
        first = next(at for at, (_, link) in enumerate(links) if link & HAS)
        depths = {level.vertex: depth for depth, level in enumerate(levels)}
        seconds = []
        for at, (_, link) in enumerate(links):
            level = levels[depths[links[max(at, first)][0]]]
            each = SET_STEP * (link & (BELOW | ABOVE) > 0)
            if link & ~(BELOW | ABOVE | DISTINCT) and at != first:
                size = self.set_size(motif, level.matched, vertex, (*links[:at], links[first]))
                work = SOUGHT_MEMBER * size
                if link & HAS:
                    other = self.set_size(motif, level.matched, vertex, links[at : at + 1])
                    work = min(SOUGHT_MEMBER * min(size, other), MERGED_MEMBER * (size + other))
                elif not link & HAS << 1:
                    work = MERGED_MEMBER * size * bool(link & DIFFERENT)
                each += SET_STEP + work
            seconds.append(each * min(level.turns, levels[-1].turns))
        return tuple(seconds)

    def _sample(self, motif: Motif) -> float:
        program = Program(self.views, 2)
        loop, names = TOP, dict[int, int]()
        for vertex in matching_order(motif):
            step = Part(Kind.SUM, vertex, -1, motif.labels[vertex], links_to(motif, names, vertex))
            loop, names = program.loop(step, names, loop, fuse=False)
        return max(self.views.native.estimate_turns(program.nodes, SAMPLES), 1e-3)


def links_to(motif: Motif, bound: Sequence[int] | dict[int, int], vertex: int) -> Links:
    links = motif.links
    return tuple([(other, links[other][vertex]) for other in bound if links[other][vertex]])


def matching_order(motif: Motif, first: Sequence[int] = ()) -> list[int]:
    """A connected order that takes the most tightly held vertex next."""
    neighbours = neighbourhoods(motif, HAS)
    order = list(first)
    placed = sum(1 << vertex for vertex in order)
    while rest := members((1 << motif.size) - 1 & ~placed):
        held = [((neighbours[at] & placed).bit_count(), neighbours[at].bit_count()) for at in rest]
        order.append(rest[held.index(max(held))])
        placed |= 1 << order[-1]
    return order
