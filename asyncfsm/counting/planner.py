"""Picks the plan for a motif, searching harder the more there is to gain."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations, product
from math import inf

from asyncfsm.counting.algebra import shrinkages
from asyncfsm.counting.costs import CostModel
from asyncfsm.counting.motif import ABOVE, BELOW, DISTINCT, HAS, Motif, canonical, neighbourhoods
from asyncfsm.counting.plan import DECOMPOSED, DIRECT, REWRITTEN, Kind, Part, Plan
from asyncfsm.counting.program import Program
from asyncfsm.counting.search import Option, Search

# For each round of search: how many vertices it tries at each loop, and the estimated seconds of
# the best plan so far that make it worth its own time.
_ROUNDS = ((1, 0.0), (2, 0.01), (3, 0.08), (8, 0.5))
_STEP_SECONDS = 2e-4  # of the search, at one loop
_MOST_STEPS = 400
_REWRITTEN_LOOPS = (2, 3)


class Planner:
    def __init__(self, model: CostModel, pattern_size: int, most_bytes: float = inf) -> None:
        self._model = model
        self._pattern_size = pattern_size
        self._most_bytes = most_bytes

    def best(self, motif: Motif) -> Plan:
        plan, done = self.improved(motif, None, 0), 1
        while is_worth_improving(plan, done):
            plan, done = self.improved(motif, plan, done), done + 1
        return with_corrections(plan)

    def improved(self, motif: Motif, plan: Plan | None, done: int, *, direct: bool = False) -> Plan:
        """The best plan after one more round. It lacks its corrections."""
        width = _ROUNDS[done][0]
        plans = [plan] if plan else []

        def search(first: Sequence[int] = (), *, stores: bool = True) -> Search:
            seconds = min((plan.seconds for plan in plans), default=inf)
            steps = min(_MOST_STEPS, seconds / _STEP_SECONDS / 8)
            return Search(
                self._model,
                width,
                steps=steps,
                most_seconds=2 * seconds,
                stores=stores,
                first=first,
            )

        if not direct:
            found = list(self._plans(motif, DECOMPOSED, [search().whole(motif)]))
            if found and found[0].bytes > self._most_bytes:
                found = list(self._plans(motif, DECOMPOSED, [search(stores=False).whole(motif)]))
            plans += found
        for seed in plans[-1:] if done and not direct else ():
            for first in _symmetric_starts(motif, _outer_vertices(seed.nests[0][1])):
                copies = [
                    _weighted(search(order).whole(ordered), weight)
                    for ordered, order, weight in _rewritings(motif, first)
                ]
                rewritten = self._plans(motif, REWRITTEN, copies)
                plans += [plan for plan in rewritten if plan.bytes <= self._most_bytes]
        if direct or (done and motif.gaps()):
            plans += self._plans(motif, DIRECT, [search(stores=False).whole(one_to_one(motif))])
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
            return Search(self._model, motif.size**2, stores=stores, first=first, everything=True)

        yield from self._plans(motif, DECOMPOSED, [search().whole(motif)])
        yield from self._plans(motif, DIRECT, [search(stores=False).whole(one_to_one(motif))])
        for size in _REWRITTEN_LOOPS:
            for first in combinations(range(motif.size), size):
                if _is_symmetric(motif, first):
                    copies = [
                        _weighted(search(order).whole(ordered), weight)
                        for ordered, order, weight in _rewritings(motif, first)
                    ]
                    # The copies are independent, so each one's options in turn cover them all.
                    for turn in range(max(map(len, copies))):
                        chosen = [[options[turn % len(options)]] for options in copies]
                        yield from self._plans(motif, REWRITTEN, chosen)

    def _plans(self, motif: Motif, method: str, copies: list[list[Option]]) -> Iterator[Plan]:
        """Priced by compiling, which finds all that the copies and their parts share."""
        for options in product(*copies):
            plan = Plan(motif, method, tuple((each.weight, each.part) for each in options), {})
            program = Program(self._model.views, self._pattern_size)
            program.add(plan)
            yield plan._replace(seconds=program.seconds, bytes=program.bytes)


def is_worth_improving(plan: Plan, rounds_done: int) -> bool:
    return rounds_done < len(_ROUNDS) and plan.seconds > _ROUNDS[rounds_done][1]


def with_corrections(plan: Plan) -> Plan:
    return plan if plan.method == DIRECT else plan._replace(corrections=shrinkages(plan.motif))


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


def _symmetric_starts(motif: Motif, order: list[int]) -> list[list[int]]:
    starts = [order[:size] for size in _REWRITTEN_LOOPS if size <= len(order)]
    return [first for first in starts if _is_symmetric(motif, first)]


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
