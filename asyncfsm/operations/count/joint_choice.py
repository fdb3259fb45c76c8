"""Chooses one plan for each motif so that all of them together cost the least.

Plans in one program share loops, sets and tables, and motifs share their corrections, so a plan
that is dear alone may be nearly free beside others. DecoMine (section 2.2) reuses what its plans
happen to share. Here the sharing also decides among them, by local search.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from asyncfsm.operations.count.count_plan import CountPlan
from asyncfsm.operations.count.motif import Motif

Candidates = Mapping[Motif, Sequence[CountPlan]]  # for each motif, the cheapest alone first

_MOST_TOGGLED = 60
_PASSES = 2
_LEAST_TOGGLED_SECONDS = 1.0  # A shorter run does not repay the toggling.


def choose_jointly(
    asked: Iterable[Motif], candidates: Candidates, effort: float
) -> dict[Motif, CountPlan]:
    """A plan for each asked motif and each correction that those need, if it has candidates."""
    # The order in which the workers finished must not change the choice.
    numbers = {motif: number for number, motif in enumerate(sorted(candidates))}
    options = [
        [
            (plan.work, [numbers[each] for each in plan.corrections if each in numbers])
            for plan in plans
        ]
        for plans in map(candidates.__getitem__, numbers)
    ]
    choice = _Choice(options)
    for motif in asked:
        if motif in numbers:
            choice.need(numbers[motif])
    choice.improve(_PASSES if effort * choice.seconds > _LEAST_TOGGLED_SECONDS else 0)
    return {
        motif: candidates[motif][choice.chosen[number]]
        for motif, number in numbers.items()
        if choice.needs[number]
    }


class _Choice:
    """Motifs and their plans are numbers here. `seconds` follows every change."""

    def __init__(self, options: list[list[tuple[dict[int, float], list[int]]]]) -> None:
        self._options = options  # for each motif and plan: its work, and its corrections
        self.chosen = [0] * len(options)
        self.needs = [0] * len(options)  # by how many plans or targets
        self.seconds = 0.0
        self._uses: Counter[int] = Counter()
        self._prices: dict[int, float] = {}
        self._users: dict[int, dict[int, None]] = defaultdict(dict)
        for motif, plans in enumerate(options):
            for work, _ in plans:
                self._prices |= work
                for item in work:
                    self._users[item][motif] = None

    def need(self, motif: int, change: int = 1) -> None:
        self.needs[motif] += change
        if self.needs[motif] == (change > 0):
            self._use(motif, self.chosen[motif], change)

    def improve(self, passes: int) -> None:
        """Change one plan at a time, and then all the plans that could share one item of work.

        No single change gives up a table that two plans use, or takes up one that pays only for
        two.
        """
        motifs = range(len(self._options))
        shared = [item for item, users in self._users.items() if len(users) > 1]
        shared.sort(key=self._prices.__getitem__, reverse=True)
        for _ in range(passes):
            self._descend(motifs)
            worthwhile = [item for item in shared if self._prices[item] < self.seconds]
            for item in worthwhile[:_MOST_TOGGLED]:
                self._toggle(item)
        self._descend(motifs)

    def _use(self, motif: int, plan: int, change: int) -> None:
        work, corrections = self._options[motif][plan]
        uses, turning = self._uses, change > 0
        for item in work:
            uses[item] += change
            if uses[item] == turning:
                self.seconds += change * self._prices[item]
        for correction in corrections:
            self.need(correction, change)

    def _switch(self, motif: int, plan: int) -> None:
        if self.needs[motif] and plan != self.chosen[motif]:
            self._use(motif, plan, 1)
            self._use(motif, self.chosen[motif], -1)
        self.chosen[motif] = plan

    def _take_best(self, motif: int, plans: Iterable[int]) -> None:
        """A motif that nothing needs is priced as if something did, ready for when it is."""
        self.need(motif)
        priced = []
        for plan in plans:
            self._switch(motif, plan)
            priced.append((round(self.seconds, 9), plan))
        self._switch(motif, min(priced)[1])
        self.need(motif, -1)

    def _descend(self, motifs: Iterable[int]) -> None:
        for motif in motifs:
            if len(self._options[motif]) > 1:
                self._take_best(motif, range(len(self._options[motif])))

    def _toggle(self, item: int) -> None:
        before, seconds, was_used = list(self.chosen), self.seconds, self._uses[item] > 0
        users = [motif for motif in self._users[item] if self.needs[motif]]
        for motif in users:
            plans = enumerate(self._options[motif])
            if others := [plan for plan, (work, _) in plans if (item in work) != was_used]:
                self._take_best(motif, others)
        self._descend(users)
        if self.seconds > seconds - 1e-9:
            for motif in users:
                self._switch(motif, before[motif])
