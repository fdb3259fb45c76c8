"""Lists all the plans for a motif, to check and time those that the planner passes over."""

from itertools import combinations

from asyncfsm.operations.count import planner
from asyncfsm.operations.count.conditions import ABOVE
from asyncfsm.operations.count.count_plan import Method
from asyncfsm.operations.count.plan_search import SearchSettings, weighted


class ExhaustivePlanner(planner.Planner):
    def best(self, motif):
        """The plan that `count` picks for a lone pattern."""
        unfinished = planner.UnfinishedPlan(motif, planner.LONE_PATTERN_EFFORT)
        while unfinished.is_worth_improving():
            unfinished = self.improved(unfinished)
        return planner.with_corrections(unfinished.candidates[0])

    def candidates(self, motif):
        """Every plan that the search can reach, without corrections.

        Edge sets and the rising order multiply them, so with those only the cheapest few ways to
        count each component are combined.
        """
        settings = SearchSettings(width=motif.size**2, keep=None)
        enumerations = self._search(settings._replace(tables=False))
        yield from self._plans(motif, Method.DIRECT, enumerations.whole(planner.one_to_one(motif)))
        yield from self._decompositions(motif, settings)
        settings = settings._replace(keep=2, edge_sets=True, orders=(ABOVE,))
        yield from self._decompositions(motif, settings)

    def _decompositions(self, motif, settings):
        found = self._plans(motif, Method.DECOMPOSED, self._search(settings).whole(motif))
        yield from found
        for first in planner._orderable_starts(motif, found):
            yield from self._ordered(motif, first, settings)
        for size in planner._REWRITTEN_LOOPS:
            for first in combinations(range(motif.size), size):
                if planner._is_symmetric(motif, first):
                    copies = [
                        weighted(self._search(settings, loops).whole(ordered), weight)
                        for ordered, loops, weight in planner._rewritings(
                            motif, first, *settings.orders
                        )
                    ]
                    # The copies are independent, so each one's options in turn cover them all.
                    for turn in range(max(map(len, copies))):
                        chosen = [options[turn % len(options)] for options in copies]
                        yield self._priced(motif, Method.REWRITTEN, chosen)
