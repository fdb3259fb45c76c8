"""The `mine` operation."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine import mine_tasks as tasks
from asyncfsm.operations.mine.collectors import Everything, Ranking
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import LEVEL_FORMAT, DamagedLevel
from asyncfsm.operations.mine.mine_tasks import Setting
from asyncfsm.operations.mine.settings import (
    Rules,
    paging_bytes,
    rules_of,
    threshold_of,
    working_bytes,
)
from asyncfsm.runtime.operation import Output, Share

if TYPE_CHECKING:
    from asyncfsm.operations.mine.planning import Plan

BYTES_PER_RANKED_PATTERN = 400

# Below these, a sample is most of a domain, or the run is over before a plan could help.
LEAST_THRESHOLD_TO_PLAN = 5000
LEAST_EDGES_TO_PLAN = 2_000_000


class Mining:
    """Mines in rounds. One is enough, except that `--top` halves its threshold until it has K."""

    def __init__(self, graph: GraphFile, query: MineQuery) -> None:
        self._graph = graph
        self._query = query
        self._floor = threshold_of(query, graph)
        self._rules = rules_of(query, graph)._replace(
            lazy=query.lazy,
            covers="ALL" if query.maximal else "SAME_SUPPORT" if query.closed else "NONE",
            examples=query.examples,
            domains=query.domains,
        )
        self._round = 0
        self._lattice: Lattice | None = None
        self._collector: Everything | Ranking | None = None
        self._plan: Plan | None = None
        self._note = ""

    def working_bytes(self) -> int:
        ranked = BYTES_PER_RANKED_PATTERN * (self._query.top or 0)
        return working_bytes(self._rules, self._graph, self._floor) + ranked

    def paging_bytes(self) -> int:
        return paging_bytes(self._rules, self._graph)

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        if not self._restore(share, output, resume):
            threshold = self._floor
            if self._query.top and not self._query.maximal:
                threshold = self._lowered(await best_edge_support(share, self._graph, self._rules))
            if wants_plan(self._query, self._graph, threshold):
                from asyncfsm.operations.mine.planning import Plan

                self._plan = Plan(
                    share, self._graph, Setting(self._rules, threshold, self.working_bytes())
                )
                await self._plan.make(output, must_pay=self._query.plan == "auto")
            self._begin_round(share, output, 0, threshold, 0)
        while True:
            lattice, collector = self._lattice, self._collector
            assert lattice is not None and collector is not None
            await lattice.climb(output, collector)
            await collector.level_done(0)
            threshold = lattice.setting.threshold
            if threshold == self._floor or collector.written == self._query.top:
                break
            lattice.discard()
            share.discard(f"{self._round}.ranked")
            self._begin_round(
                share, output, self._round + 1, self._lowered(threshold), collector.written
            )
        if not collector.written:
            self._note = await explain_nothing(share, self._graph, lattice)

    def _lowered(self, threshold: float) -> float:
        return max(
            self._floor, threshold / 2 if self._rules.fraction else math.floor(threshold / 2)
        )

    def _begin_round(
        self, share: Share, output: Output, number: int, threshold: float, written: int
    ) -> tuple[Lattice, Everything | Ranking]:
        self._round = number
        setting = Setting(self._rules, threshold, self.working_bytes())
        self._lattice = Lattice(share, setting, self._graph.native.relation_count, str(number))
        self._lattice.adviser = self._plan
        if self._query.top is None:
            self._collector = Everything(output, threshold)
        else:
            # A pattern below the ranking can still show that one in it is not maximal.
            self._collector = Ranking(
                output,
                share.folder / f"{number}.ranked",
                self._query.top,
                threshold,
                prunes=not self._query.maximal,
                written=written,
            )
        return self._lattice, self._collector

    def _reached(self) -> dict[str, Any]:
        return self._lattice.reached() if self._lattice else {}

    def progress(self) -> dict[str, Any]:
        if self._plan is None or self._lattice is None:
            return self._reached()
        return self._reached() | self._plan.progress(self._lattice.cost.exact_work)

    def summary(self) -> dict[str, Any]:
        return self._reached() | ({"note": self._note} if self._note else {})

    def checkpoint(self) -> dict[str, Any] | None:
        if self._lattice is None or self._collector is None:
            return None
        return {
            "format": [LEVEL_FORMAT, *self._rules.efforts],
            "round": [self._round, self._lattice.setting.threshold],
            "lattice": self._lattice.save(),
            "collector": self._collector.save(),
        }

    def _restore(self, share: Share, output: Output, saved: Mapping[str, Any] | None) -> bool:
        if saved is None or saved.get("format") != [LEVEL_FORMAT, *self._rules.efforts]:
            return False
        number, threshold = saved["round"]
        lattice, collector = self._begin_round(share, output, number, threshold, 0)
        try:
            lattice.restore(saved["lattice"])
            collector.restore(saved["collector"])
        except DamagedLevel:
            self._lattice = None
            return False
        return True


def wants_plan(query: MineQuery, graph: GraphFile, threshold: float) -> bool:
    if query.plan != "auto":
        return query.plan == "on"
    is_long = threshold >= LEAST_THRESHOLD_TO_PLAN and graph.edge_count >= LEAST_EDGES_TO_PLAN
    return is_long and query.has_size_limit and not query.lazy and query.top is None


async def best_edge_support(share: Share, graph: GraphFile, rules: Rules) -> float:
    best, first = 0.0, 0
    while first < graph.native.relation_count:
        best, first = await share.run(
            tasks.best_edge, Setting(rules, 1), first, best, share.slice_seconds
        )
    return best


async def explain_nothing(share: Share, graph: GraphFile, lattice: Lattice) -> str:
    """Why a finished search reported no pattern."""
    if not graph.edge_count:
        return "the graph has no edges"
    best = await best_edge_support(share, graph, lattice.setting.rules)
    if not best:
        return "the filters leave no edge to start from"
    shown = f"{math.floor(best * 1e6 + 1e-3) / 1e6:.6f}".rstrip("0").removesuffix(".")
    highest = f"the highest support of a single edge is {shown}"
    return f"no frequent pattern passes the filters; {highest}" if lattice.frequent else highest
