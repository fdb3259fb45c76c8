"""Lists all the plans for a motif, to check and time those that the planner passes over."""

from itertools import combinations

from asyncfsm.operations.count import planner
from asyncfsm.operations.count.count_plan import Method
from asyncfsm.operations.count.motif import members
from asyncfsm.operations.count.plan_search import PlanSearch, SearchSettings, weighted
from asyncfsm.operations.count.symmetry import orbits


class ExhaustivePlanner(planner.Planner):
    def best(self, motif):
        """The plan that `count` picks for a lone pattern."""
        unfinished = planner.UnfinishedPlan(motif, planner.LONE_PATTERN_EFFORT)
        while unfinished.is_worth_improving():
            best = self.improved(unfinished)
            unfinished = unfinished._replace(best=best, rounds_done=unfinished.rounds_done + 1)
        return planner.with_corrections(unfinished.best)

    def candidates(self, motif):
        """Every plan that the search can reach, without corrections."""

        def search(first=(), tables=True):
            settings = SearchSettings(width=motif.size**2, keep=None, tables=tables)
            return PlanSearch(self._model, settings, first)

        yield from self._plans(motif, Method.DECOMPOSED, search().whole(motif))
        enumerations = search(tables=False).whole(planner.one_to_one(motif))
        yield from self._plans(motif, Method.DIRECT, enumerations)
        for root in {members(orbit)[0] for orbit in orbits(motif)}:
            yield from self._ordered(motif, root, search([root]))
        for size in planner._REWRITTEN_LOOPS:
            for first in combinations(range(motif.size), size):
                if planner._is_symmetric(motif, first):
                    copies = [
                        weighted(search(order).whole(ordered), weight)
                        for ordered, order, weight in planner._rewritings(motif, first)
                    ]
                    # The copies are independent, so each one's options in turn cover them all.
                    for turn in range(max(map(len, copies))):
                        chosen = [options[turn % len(options)] for options in copies]
                        yield self._priced(motif, Method.REWRITTEN, chosen)
