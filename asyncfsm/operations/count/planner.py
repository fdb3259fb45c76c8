"""Picks the plan for a motif, searching harder the more there is to gain."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations
from math import inf
from typing import NamedTuple

from asyncfsm.operations.count.algebra import shrinkages
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.motif import (
    ABOVE,
    BELOW,
    DISTINCT,
    HAS,
    Motif,
    canonical,
    members,
    neighbourhoods,
    orbits,
)
from asyncfsm.operations.count.plan import DECOMPOSED, DIRECT, ORDERED, REWRITTEN, Kind, Part, Plan
from asyncfsm.operations.count.program import Program
from asyncfsm.operations.count.search import Bounds, Option, Search


class Round(NamedTuple):
    width: int  # vertices to try at each loop
    keep: int  # options to price by compiling them
    worth: float  # the estimated seconds of the best plan so far that pay for this round


_ROUNDS = (Round(1, 1, 0.0), Round(2, 1, 0.025), Round(3, 2, 0.4), Round(8, 3, 2.0))
_SECONDS_PER_STEP = 0.004  # of the best plan so far, that pay for searching one more loop
_MOST_STEPS = 400
_REWRITTEN_LOOPS = (2, 3)
_ORDERING_GAIN = 4  # makes up for correction terms that the rest of a set cannot share

# One pattern can afford a far longer search than each of a hundred.
LONE_PATTERN_CARE = 400.0


class Planner:
    def __init__(self, model: CostModel, pattern_size: int, most_bytes: float = inf) -> None:
        self._model = model
        self._pattern_size = pattern_size
        self._most_bytes = most_bytes

    def best(self, motif: Motif, care: float = LONE_PATTERN_CARE) -> Plan:
        plan, done = self.improved(motif, None, 0), 1
        while is_worth_improving(plan, done, care):
            plan, done = self.improved(motif, plan, done, care), done + 1
        return with_corrections(plan)

    def improved(
        self, motif: Motif, plan: Plan | None, done: int, care: float = 1, *, direct: bool = False
    ) -> Plan:
        """The best plan after one more round. It lacks its corrections."""
        width, keep, _ = _ROUNDS[done]
        plans = [plan] if plan else []

        def search(first: Sequence[int] = (), *, stores: bool = True) -> Search:
            seconds = min((plan.seconds for plan in plans), default=inf)
            steps = min(_MOST_STEPS, care * seconds / _SECONDS_PER_STEP)
            limits = Bounds(width, keep, steps, 3 * seconds)
            return Search(self._model, limits, stores=stores, first=first)

        found = [] if direct else self._plans(motif, DECOMPOSED, search().whole(motif))
        if found and not self._fits(found[0]):
            found = self._plans(motif, DECOMPOSED, search(stores=False).whole(motif))
            plans += found
        else:
            plans += filter(self._fits, found)
        for first in _symmetric_starts(motif, found) if done else ():
            copies = [
                _weighted(search(order).whole(ordered), weight)
                for ordered, order, weight in _rewritings(motif, first)
            ]
            if all(copies) and self._fits(rewritten := self._rewritten(motif, copies)):
                plans.append(rewritten)
        for root in [plan.nests[0][1].vertex for plan in found[:1]] if done else ():
            gain = max(1, _ORDERING_GAIN / care)
            bar = min(plan.seconds for plan in plans or found) / gain
            ordered = self._ordered(motif, root, search([root]))
            plans += [each for each in ordered if each.seconds < bar and self._fits(each)]
        if direct or (done and motif.gaps()):
            plans += self._plans(motif, DIRECT, search(stores=False).whole(one_to_one(motif)))
        return min(plans, key=lambda plan: plan.seconds)

    def testing(self, skeleton: Motif, positions: list[Motif]) -> Plan:
        """Enumerates the subgraphs of one shape, and tests whether any position fits each."""
        plan = self.improved(skeleton, None, 0, direct=True)
        order = [step.vertex for step in plan.nests[0][1].chain()]
        known: dict[Part, Part] = {}

        def tests(position: Motif) -> Iterator[Part]:
            for depth, vertex in enumerate(order):
                added = [
                    (at, position.links[at][vertex] & ~skeleton.links[at][vertex]) for at in order
                ]
                links = tuple((at, link) for at, link in added[:depth] if link)
                if links or position.labels[vertex] != skeleton.labels[vertex]:
                    test = Part(Kind.SIZE, vertex, vertex, position.labels[vertex], links)
                    yield known.setdefault(test, test)

        return plan._replace(positions=tuple(tuple(tests(each)) for each in positions))

    def candidates(self, motif: Motif) -> Iterator[Plan]:
        """Every plan that the search can reach, without corrections."""

        def search(first: Sequence[int] = (), *, stores: bool = True) -> Search:
            return Search(self._model, Bounds(motif.size**2, None), stores=stores, first=first)

        yield from self._plans(motif, DECOMPOSED, search().whole(motif))
        yield from self._plans(motif, DIRECT, search(stores=False).whole(one_to_one(motif)))
        for root in {members(orbit)[0] for orbit in orbits(motif)}:
            yield from self._ordered(motif, root, search([root]))
        for size in _REWRITTEN_LOOPS:
            for first in combinations(range(motif.size), size):
                if _is_symmetric(motif, first):
                    copies = [
                        _weighted(search(order).whole(ordered), weight)
                        for ordered, order, weight in _rewritings(motif, first)
                    ]
                    # The copies are independent, so each one's options in turn cover them all.
                    for turn in range(max(map(len, copies))):
                        chosen = [options[turn % len(options)] for options in copies]
                        yield self._priced(motif, REWRITTEN, chosen)

    def _plans(self, motif: Motif, method: str, options: list[Option]) -> list[Plan]:
        return [self._priced(motif, method, [option]) for option in options]

    def _fits(self, plan: Plan) -> bool:
        return plan.bytes <= self._most_bytes

    def _ordered(self, motif: Motif, root: int, search: Search) -> list[Plan]:
        """With the root the best-connected of its orbit, inner loops pass through no larger hub."""
        orbit = members(orbits(motif)[root])
        if len(orbit) == 1 or not motif.gaps():
            return []
        ordered = motif.linked([(root, at) for at in orbit if at != root], ABOVE, BELOW)
        plans = self._plans(motif, ORDERED, _weighted(search.whole(ordered), len(orbit)))
        return [plan._replace(ordered=(len(orbit), ordered)) for plan in plans]

    def _rewritten(self, motif: Motif, copies: list[list[Option]]) -> Plan:
        """Changes one copy at a time: a dearer option may share more with the other copies."""
        chosen = [options[0] for options in copies]
        best = self._priced(motif, REWRITTEN, chosen)
        for at, options in enumerate(copies):
            for option in options[1:]:
                changed = [*chosen[:at], option, *chosen[at + 1 :]]
                if (plan := self._priced(motif, REWRITTEN, changed)).seconds < best.seconds:
                    best, chosen = plan, changed
        return best

    def _priced(self, motif: Motif, method: str, copies: list[Option]) -> Plan:
        """Compiling finds all that the copies and their parts share."""
        plan = Plan(motif, method, tuple((each.weight, each.part) for each in copies), {})
        program = Program(self._model.views, self._pattern_size)
        program.add(plan)
        return plan._replace(seconds=program.seconds, bytes=program.bytes)


def is_worth_improving(plan: Plan, rounds_done: int, care: float) -> bool:
    return rounds_done < len(_ROUNDS) and care * plan.seconds > _ROUNDS[rounds_done].worth


def with_corrections(plan: Plan) -> Plan:
    if plan.method == DIRECT:
        return plan
    copies, motif = plan.ordered or (1, plan.motif)
    terms = {shrunk: copies * weight for shrunk, weight in shrinkages(motif).items()}
    return plan._replace(corrections=terms)


def one_to_one(motif: Motif) -> Motif:
    """With all vertices told apart. Then each needs at least its own degree."""
    degrees = map(int.bit_count, neighbourhoods(motif, HAS))
    labels = tuple(
        label._replace(least_degree=degree if degree > 1 else 0)
        for label, degree in zip(motif.labels, degrees, strict=True)
    )
    return Motif(labels, motif.linked(motif.gaps(), DISTINCT, DISTINCT).links)


def _outer_vertices(nest: Part) -> list[int]:
    loops = [factor for factor in nest.factors if factor.is_loop]
    return [nest.vertex, *(_outer_vertices(max(loops, key=Part.total_seconds)) if loops else ())]


def _symmetric_starts(motif: Motif, plans: list[Plan]) -> list[list[int]]:
    """The outer loops of these plans that can be rewritten, one of each kind."""
    starts = {}
    for order in (_outer_vertices(plan.nests[0][1]) for plan in plans):
        for first in (order[:size] for size in _REWRITTEN_LOOPS if size <= len(order)):
            if _is_symmetric(motif, first):
                starts[canonical(motif.linked(combinations(first, 2), DISTINCT, DISTINCT))] = first
    return list(starts.values())


def _is_symmetric(motif: Motif, vertices: Sequence[int]) -> bool:
    """Whether they are alike and all joined, so that one enumeration serves every order."""
    links = {motif.links[start][end] for start, end in permutations(vertices, 2)}
    labels = {motif.labels[vertex] for vertex in vertices}
    return len(links) == len(labels) == 1 and bool(links.pop() & HAS)


def _rewritings(motif: Motif, first: Sequence[int]) -> list[tuple[Motif, Sequence[int], int]]:
    """Pattern-aware loop rewriting: the outer loops find each match of `first` once, descending.

    A copy of the inner loops for each order of those vertices makes up for the rest. Orders that
    an automorphism links share one copy.
    """
    weights: Counter[Motif] = Counter()
    copies = {}
    for order in permutations(first):
        pairs = [*pairwise(order), (order[0], order[-1])]
        ordered = motif.linked(pairs, BELOW, ABOVE)
        weights[canonical(ordered)] += 1
        copies[canonical(ordered)] = ordered, order
    return [(*copies[form], weight) for form, weight in weights.items()]


def _weighted(options: list[Option], weight: int) -> list[Option]:
    return [option._replace(weight=option.weight * weight) for option in options]
