"""Picks the cheapest plan for a motif, by DecoMine's algorithm search (section 7.3).

Decompositions compete with pattern-aware loop rewriting (section 7.2) and with plain enumeration.
Two things are not in the paper. Degree ordering breaks the symmetry of one orbit. And the search
is not exhaustive: it widens in rounds, for as long as the best plan is slow enough to repay them.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from math import inf
from typing import NamedTuple

from asyncfsm.operations.count.algebra import shrinkages
from asyncfsm.operations.count.conditions import ABOVE, BELOW, DISTINCT, HAS
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.count_plan import CountPlan, Method, Step, extra_tests
from asyncfsm.operations.count.motif import Motif, members, neighbourhoods
from asyncfsm.operations.count.plan_search import PlanSearch, PricedStep, SearchSettings, weighted
from asyncfsm.operations.count.program import Program
from asyncfsm.operations.count.symmetry import canonical, orbits


class SearchRound(NamedTuple):
    settings: SearchSettings
    least_seconds: float  # it runs only if the best plan so far is estimated to take longer


_ROUNDS = (
    SearchRound(SearchSettings(width=1, keep=1), least_seconds=0.0),
    SearchRound(SearchSettings(width=2, keep=1), least_seconds=0.025),
    SearchRound(SearchSettings(width=3, keep=2), least_seconds=0.4),
    SearchRound(SearchSettings(width=8, keep=3), least_seconds=2.0),
)
_SECONDS_PER_LOOP = 0.004  # One more loop is searched for each such share of the best plan's time.
_MOST_LOOPS = 400
_REWRITTEN_LOOPS = (2, 3)  # how many outer loops rewriting may cover
# Degree ordering must win by this factor, since other motifs cannot share its shrinkage patterns.
_ORDERING_GAIN = 4
# Effort scales a plan's time in the rules above. One pattern can afford more than each of many.
LONE_PATTERN_EFFORT = 400.0


class UnfinishedPlan(NamedTuple):
    motif: Motif
    effort: float = 1
    best: CountPlan | None = None
    rounds_done: int = 0

    def is_worth_improving(self) -> bool:
        done, seconds = self.rounds_done, self.best.seconds if self.best else inf
        return done < len(_ROUNDS) and self.effort * seconds > _ROUNDS[done].least_seconds


class Planner:
    def __init__(self, model: CostModel, pattern_size: int, most_bytes: float = inf) -> None:
        self._model = model
        self._pattern_size = pattern_size
        self._most_bytes = most_bytes

    def improved(self, unfinished: UnfinishedPlan, *, direct: bool = False) -> CountPlan:
        """The best plan after one more round, without corrections. `direct` only enumerates."""
        motif, effort, best, done = unfinished
        plans = [best] if best else []

        def search(first: Sequence[int] = (), *, tables: bool = True) -> PlanSearch:
            seconds = min((plan.seconds for plan in plans), default=inf)
            loops = min(_MOST_LOOPS, effort * seconds / _SECONDS_PER_LOOP)
            settings = _ROUNDS[done].settings._replace(most_loops=loops, most_seconds=3 * seconds)
            return PlanSearch(self._model, settings._replace(tables=tables), first)

        found = [] if direct else self._plans(motif, Method.DECOMPOSED, search().whole(motif))
        if found and not self._fits(found[0]):
            found = self._plans(motif, Method.DECOMPOSED, search(tables=False).whole(motif))
            plans += found
        else:
            plans += filter(self._fits, found)
        for first in _symmetric_starts(motif, found) if done else ():
            copies = [
                weighted(search(order).whole(ordered), weight)
                for ordered, order, weight in _rewritings(motif, first)
            ]
            if all(copies) and self._fits(rewritten := self._rewritten(motif, copies)):
                plans.append(rewritten)
        for root in [plan.nests[0][1].vertex for plan in found[:1]] if done else ():
            gain = max(1, _ORDERING_GAIN / effort)
            bar = min(plan.seconds for plan in plans or found) / gain
            ordered = self._ordered(motif, root, search([root]))
            plans += [each for each in ordered if each.seconds < bar and self._fits(each)]
        if direct or (done and motif.non_edges()):
            enumerations = search(tables=False).whole(one_to_one(motif))
            plans += self._plans(motif, Method.DIRECT, enumerations)
        return min(plans, key=lambda plan: plan.seconds)

    def testing_positions(self, skeleton: Motif, positions: list[Motif]) -> CountPlan:
        """A plan that enumerates the skeleton, and tests whether any position fits each match."""
        plan = self.improved(UnfinishedPlan(skeleton), direct=True)
        order = [step.vertex for step in plan.nests[0][1].chain()]
        known: dict[Step, Step] = {}  # Equal tests share one object, which keeps the plan small.
        tests = (extra_tests(skeleton, position, order) for position in positions)
        shared = tuple(tuple(known.setdefault(test, test) for test in each) for each in tests)
        return plan._replace(positions=shared)

    def _plans(self, motif: Motif, method: Method, options: list[PricedStep]) -> list[CountPlan]:
        return [self._priced(motif, method, [option]) for option in options]

    def _fits(self, plan: CountPlan) -> bool:
        return plan.bytes <= self._most_bytes

    def _ordered(self, motif: Motif, root: int, search: PlanSearch) -> list[CountPlan]:
        """Degree ordering: the root has its orbit's highest degree, so inner loops avoid hubs."""
        orbit = members(orbits(motif)[root])
        if len(orbit) == 1 or not motif.non_edges():
            return []
        ordered = motif.constrained([(root, at) for at in orbit if at != root], ABOVE, BELOW)
        plans = self._plans(motif, Method.ORDERED, weighted(search.whole(ordered), len(orbit)))
        return [plan._replace(ordered=(len(orbit), ordered)) for plan in plans]

    def _rewritten(self, motif: Motif, copies: list[list[PricedStep]]) -> CountPlan:
        """Try the options of one copy at a time, as a dearer one may share more with the rest."""
        chosen = [options[0] for options in copies]
        best = self._priced(motif, Method.REWRITTEN, chosen)
        for at, options in enumerate(copies):
            for option in options[1:]:
                changed = [*chosen[:at], option, *chosen[at + 1 :]]
                if (plan := self._priced(motif, Method.REWRITTEN, changed)).seconds < best.seconds:
                    best, chosen = plan, changed
        return best

    def _priced(self, motif: Motif, method: Method, copies: list[PricedStep]) -> CountPlan:
        """Price a plan by compiling it, which finds the work that its steps share."""
        plan = CountPlan(motif, method, tuple((each.weight, each.step) for each in copies), {})
        program = Program(self._model.views, self._pattern_size)
        program.add(plan)
        return plan._replace(seconds=program.seconds, bytes=program.bytes)


def with_corrections(plan: CountPlan) -> CountPlan:
    if plan.method == Method.DIRECT:
        return plan
    copies, motif = plan.ordered or (1, plan.motif)
    terms = {shrunk: copies * weight for shrunk, weight in shrinkages(motif).items()}
    return plan._replace(corrections=terms)


def one_to_one(motif: Motif) -> Motif:
    """Demand that all vertices differ. Each then needs at least its degree in the pattern."""
    degrees = map(int.bit_count, neighbourhoods(motif, HAS))
    ranges = tuple(
        allowed._replace(least_degree=degree if degree > 1 else 0)
        for allowed, degree in zip(motif.ranges, degrees, strict=True)
    )
    return Motif(ranges, motif.constrained(motif.non_edges(), DISTINCT, DISTINCT).conditions)


def _outer_vertices(nest: Step) -> list[int]:
    loops = [factor for factor in nest.factors if factor.is_loop]
    return [nest.vertex, *(_outer_vertices(max(loops, key=Step.total_seconds)) if loops else ())]


def _symmetric_starts(motif: Motif, plans: list[CountPlan]) -> list[list[int]]:
    """The outer loops of these plans that can be rewritten, without isomorphic repeats."""
    starts = {}
    for order in (_outer_vertices(plan.nests[0][1]) for plan in plans):
        for first in (order[:size] for size in _REWRITTEN_LOOPS if size <= len(order)):
            if _is_symmetric(motif, first):
                marked = motif.constrained(combinations(first, 2), DISTINCT, DISTINCT)
                starts[canonical(marked)] = first
    return list(starts.values())


def _is_symmetric(motif: Motif, vertices: Sequence[int]) -> bool:
    """Whether they are alike and all joined, so that one enumeration serves every order."""
    conditions = {motif.conditions[start][end] for start, end in permutations(vertices, 2)}
    ranges = {motif.ranges[vertex] for vertex in vertices}
    return len(conditions) == len(ranges) == 1 and bool(conditions.pop() & HAS)


def _rewritings(motif: Motif, first: Sequence[int]) -> list[tuple[Motif, Sequence[int], int]]:
    """Pattern-aware loop rewriting: the outer loops find each match of `first` once, descending.

    A copy of the inner loops for each order of those vertices makes up for the rest. Orders that
    an automorphism maps to each other share one copy.
    """
    weights: Counter[Motif] = Counter()
    copies = {}
    for order in permutations(first):
        pairs = [*pairwise(order), (order[0], order[-1])]
        ordered = motif.constrained(pairs, BELOW, ABOVE)
        weights[canonical(ordered)] += 1
        copies[canonical(ordered)] = ordered, order
    return [(*copies[form], weight) for form, weight in weights.items()]
