"""Searches the cuts and matching orders of a motif.

Binding a vertex may cut what is left into parts. They are counted apart and multiplied, each by
the same search. The result counts all maps, one-to-one or not, unless links say otherwise.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import inf, prod
from typing import NamedTuple

from asyncfsm.operations.count import costs
from asyncfsm.operations.count.costs import CostModel, Level, Levels, links_to
from asyncfsm.operations.count.motif import (
    ABOVE,
    BELOW,
    DIFFERENT,
    DISTINCT,
    HAS,
    SAME,
    Motif,
    components,
    members,
    neighbourhoods,
    orbits,
)
from asyncfsm.operations.count.plan import Kind, Part
from asyncfsm.operations.count.program import is_dot


class Option(NamedTuple):
    seconds: float
    weight: int  # symmetry breaking leaves this share of the count
    part: Part


class Goal(NamedTuple):
    """The vertex that a table is indexed by, and the vertices whose links to it count."""

    vertex: int
    linked: int


class Rules:
    """A motif with the links that the search has added so far."""

    def __init__(self, motif: Motif, *, maybe_symmetric: bool = True) -> None:
        self.motif = motif
        self.ties = neighbourhoods(motif)
        self.edges = neighbourhoods(motif, HAS)
        self.maybe_symmetric = maybe_symmetric and len(set(orbits(motif))) < motif.size

    def descending(self, vertex: int, others: int) -> "Rules":
        """With `vertex` the highest of its orbit, which breaks their symmetry."""
        return Rules(self.motif.linked([(vertex, at) for at in members(others)], BELOW, ABOVE))

    def with_label_known(self, vertex: int, unbound: int) -> "Rules":
        """Those that share the label of a bound vertex need no other constraint, so come apart."""
        alike = [at for at in members(unbound) if self.motif.links[vertex][at] & SAME]
        if not alike:
            return self
        links = list(map(list, self.motif.links))
        for mate, other in product(alike, range(self.motif.size)):
            implied = links[vertex][other] & (SAME | DIFFERENT)
            links[mate][other] &= ~implied
            links[other][mate] &= ~implied
        return Rules(Motif(self.motif.labels, tuple(map(tuple, links))))


class Bounds(NamedTuple):
    width: int  # how many vertices to try at each loop
    keep: int | None = 1  # how many of the cheapest options to return; None is all
    steps: float = inf  # after this many loops, try only the likeliest vertex
    seconds: float = inf  # give up a loop that alone costs more


class Search:
    """`first` fixes the outer loops. Without `stores`, no option needs memory for each vertex."""

    def __init__(
        self, model: CostModel, bounds: Bounds, *, stores: bool = True, first: Sequence[int] = ()
    ) -> None:
        self._model = model
        self._width, self._keep, self._steps, self._most_seconds = bounds
        self._stores = stores
        self._first = first

    def whole(self, motif: Motif) -> list[Option]:
        return self._nest(Rules(motif), (), (1 << motif.size) - 1, None)

    def part(self, rules: Rules, levels: Levels, part: int, paid: float = -1) -> list[Option]:
        """Ways to count a part, given the vertices that it hangs on.

        A way that costs exactly `paid` is the twin of a table that is there already.
        """
        levels = _needed(rules, levels, part)
        last = levels[-1].vertex
        earlier = [level.vertex for level in levels[:-1] if rules.ties[level.vertex] & part]
        may_store = self._stores and not any(part >> vertex & 1 for vertex in self._first)
        options: list[Option] = []
        if part.bit_count() == 1:
            options += self._leaf(Kind.SIZE, rules, levels, members(part)[0], -1)
        else:
            label = rules.motif.labels[last]
            if may_store and not earlier and levels[-1].turns > 2 * (label.high - label.low):
                options += self._cached(rules, last, part)
            if not options or self._keep is None:
                options += self._nest(rules, levels, part, None)
        if may_store and rules.edges[last] & part and any(rules.edges[at] & part for at in earlier):
            options += self._table(rules, levels[:-1], part, Goal(last, part))
        twins = [option for option in options if option.seconds == paid]
        return twins if twins and self._keep == 1 else self._best(options)

    def _best(self, options: list[Option]) -> list[Option]:
        return sorted(options, key=lambda option: option.seconds)[: self._keep]

    def _leaf(
        self, kind: Kind, rules: Rules, levels: Levels, vertex: int, linked: int
    ) -> list[Option]:
        bound = [level.vertex for level in levels if linked >> level.vertex & 1]
        motif, last = rules.motif, levels[-1]
        links = links_to(motif, bound, vertex)
        if not any(link & HAS for _, link in links):
            return []
        each = costs.FACTOR + 2 * costs.SOUGHT_MEMBER * sum(link == DISTINCT for _, link in links)
        if kind is Kind.SCATTER:
            size = self._model.set_size(motif, last.matched, vertex, links)
            each += costs.SCATTERED_MEMBER * size
        label = motif.labels[vertex]._replace(least_degree=0)
        link_seconds = self._model.link_seconds(motif, levels, vertex, links)
        part = Part(kind, vertex, last.vertex, label, links, (), each * last.turns, link_seconds)
        return [Option(part.seconds + sum(link_seconds), 1, part)]

    def _cached(self, rules: Rules, vertex: int, part: int) -> list[Option]:
        label = rules.motif.labels[vertex]
        options = self._nest(
            rules, (Level(vertex, label.high - label.low, 1 << vertex),), part, None
        )
        return _wrapped(options, Part(Kind.CACHED, vertex, vertex, label))

    def _table(self, rules: Rules, levels: Levels, part: int, goal: Goal) -> list[Option]:
        needs = part if goal.linked == part else part | 1 << goal.vertex
        options = self._nest(rules, _needed(rules, levels, needs), part, goal)
        label = rules.motif.labels[goal.vertex]
        return _wrapped(options, Part(Kind.TABLE, goal.vertex, goal.vertex, label))

    def _nest(self, rules: Rules, levels: Levels, part: int, goal: Goal | None) -> list[Option]:
        """Ways to loop over one vertex of the part."""
        self._steps -= 1
        symmetric = rules.maybe_symmetric and part.bit_count() > 1
        orbit = orbits(rules.motif, (1 << rules.motif.size) - 1 & ~part) if symmetric else None
        options: list[Option] = []
        for rank, (vertex, guide) in enumerate(self._ranked(rules, levels, part, goal, orbit)):
            if rank >= (self._width if self._steps > 0 else 1):
                break
            others = orbit[vertex] & ~(1 << vertex) if orbit else 0
            if others and all(
                rules.motif.links[vertex][at] & (HAS | DISTINCT) for at in members(others)
            ):
                ordered = self._loop(
                    rules.descending(vertex, others), levels, part, goal, vertex, guide
                )
                copies = others.bit_count() + 1
                options += [option._replace(weight=option.weight * copies) for option in ordered]
            else:
                options += self._loop(rules, levels, part, goal, vertex, guide)
        return self._best(options)

    def _ranked(
        self, rules: Rules, levels: Levels, part: int, goal: Goal | None, orbit: list[int] | None
    ) -> Iterator[tuple[int, int]]:
        """Next vertices, likeliest first, each with the part that leads to it if no edge does."""
        for vertex in self._first:
            if part >> vertex & 1:
                yield vertex, 0
                return
        bound = sum([1 << level.vertex for level in levels])
        goal_bit = 1 << goal.vertex if goal else 0
        ranked = []
        for vertex in members(part):
            if orbit and orbit[vertex] & (1 << vertex) - 1:
                continue
            rest = components(rules.ties, (part | goal_bit) & ~(1 << vertex))
            held = (rules.edges[vertex] & bound).bit_count()
            largest = max(map(int.bit_count, rest), default=0)
            rank = largest + (not held), -held, -rules.edges[vertex].bit_count()
            if held or not bound:
                ranked.append((rank, vertex, 0))
            elif self._stores:
                for guide in rest:
                    joins = any(rules.edges[at] & bound for at in members(guide))
                    if joins and rules.edges[vertex] & guide and not guide & goal_bit:
                        ranked.append((rank, vertex, guide))
        for _, vertex, guide in sorted(ranked):
            yield vertex, guide

    def _loop(
        self, rules: Rules, levels: Levels, part: int, goal: Goal | None, vertex: int, guide: int
    ) -> list[Option]:
        loop, level = self._head(rules, levels, vertex, guide)
        if level.turns * costs.DOT_MEMBER + sum(loop.link_seconds) > self._most_seconds:
            return []
        rest = (part | (1 << goal.vertex if goal else 0)) & ~(1 << vertex) & ~guide
        if guide:
            choices = [self._table(rules, levels, guide, Goal(vertex, -1))]
        else:
            rules, choices = rules.with_label_known(vertex, rest), []
        inner = (*levels, level)
        parts = sorted(components(rules.ties, rest), key=int.bit_count)
        onward = next((each for each in parts if goal and each >> goal.vertex & 1), 0)
        for each in parts:
            if each != onward and all(choices):
                choices.append(
                    self.part(rules, inner, each, choices[0][0].seconds if guide else -1)
                )
        if goal and all(choices):
            if onward := onward & ~(1 << goal.vertex):
                choices.append(self._nest(rules, inner, onward, goal))
            else:
                choices.append(self._leaf(Kind.SCATTER, rules, inner, goal.vertex, goal.linked))
        return [self._joined(loop, level.turns, factors) for factors in product(*choices)]

    def _head(self, rules: Rules, levels: Levels, vertex: int, guide: int) -> tuple[Part, Level]:
        motif = rules.motif
        last = levels[-1] if levels else Level(-1, 1.0, 0)
        label = motif.labels[vertex]
        each = self._model.growth(motif, last.matched, guide | 1 << vertex)
        if guide:
            each = 1 / (1 / each + 1 / (label.high - label.low))  # many ways lead to one vertex
            loop = Part(Kind.SUM_REACHED, vertex, last.vertex, label)
        else:
            links = links_to(motif, [level.vertex for level in levels], vertex)
            link_seconds = self._model.link_seconds(motif, levels, vertex, links) if links else ()
            if label.least_degree <= sum(bool(link & HAS) for _, link in links):
                label = label._replace(least_degree=0)
            loop = Part(Kind.SUM, vertex, last.vertex, label, links, (), 0.0, link_seconds)
        level = Level(vertex, last.turns * each, last.matched | guide | 1 << vertex)
        return loop._replace(seconds=last.turns * costs.TURN), level

    def _joined(self, loop: Part, turns: float, factors: Sequence[Option]) -> Option:
        loop = loop._replace(factors=tuple(factor.part for factor in factors))
        if is_dot(loop, self._model.views.everyone):
            each = costs.DOT_MEMBER * len(factors)
            inside = [factor.seconds for factor in factors if factor.part.kind is Kind.TABLE]
        else:
            each = costs.TURN + costs.FACTOR * len(factors)
            inside = [factor.seconds for factor in factors]
        loop = loop._replace(seconds=loop.seconds + each * turns)
        # Parts of exactly the same cost are twins, which are counted once.
        seconds = loop.seconds + sum(loop.link_seconds) + sum(set(inside))
        return Option(seconds, prod(factor.weight for factor in factors), loop)


def _needed(rules: Rules, levels: Levels, part: int) -> Levels:
    """The loops down to the last that the part depends on. It is hoisted out of the others."""
    depth = len(levels)
    while not rules.ties[levels[depth - 1].vertex] & part:
        depth -= 1
    return levels[:depth]


def _wrapped(options: list[Option], wrapper: Part) -> list[Option]:
    return [option._replace(part=wrapper._replace(factors=(option.part,))) for option in options]
