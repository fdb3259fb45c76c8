"""The `discover` operation: mine, compare with random graphs, and choose what to report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any

import anyio

from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.random_graphs import random_graph_bytes
from asyncfsm.operations.discover import MOST_VERTICES, DiscoverQuery
from asyncfsm.operations.discover.comparison import Comparison, Evidence
from asyncfsm.operations.discover.ensemble import MOST_LANES, Ensemble
from asyncfsm.operations.discover.families import Family, families_of
from asyncfsm.operations.discover.findings import finding_body
from asyncfsm.operations.discover.journal import Journal
from asyncfsm.operations.discover.leaves import has_only_own_leaves
from asyncfsm.operations.discover.limits import (
    Extent,
    Limits,
    choose_limits,
    random_graph_count,
    smaller_queries,
)
from asyncfsm.operations.discover.searches import Searches
from asyncfsm.operations.discover.selection import LEVEL, Selection
from asyncfsm.operations.discover.survey import DomainSizes, Survey, survey
from asyncfsm.operations.discover.time_left import TimeLeft
from asyncfsm.operations.mine.settings import MinerSettings, working_bytes
from asyncfsm.pattern.shape import Shape
from asyncfsm.runtime.operation import Output, Share

_NUMPY_BYTES = 16 << 20
_LEAST_TABLE_BYTES = 24 << 20  # Chosen limits fit, unless random graphs have very many others.
_BYTES_PER_PATTERN = 900
_BYTES_PER_COUNT = 32  # with the copies that scoring makes
_COUNTER_BYTES_PER_EDGE = 32
_BYTES_PER_LISTED_VERTEX = 120
_SPARE_FINDINGS = 5  # Each batch takes a pass over the random graphs, and a few of it may fail.


class Discovery:
    def __init__(self, graph: GraphFile, query: DiscoverQuery) -> None:
        self._graph = graph
        self._query = query
        self._families = families_of(query.null, graph)
        self._journal: Journal | None = None
        self._time_left: TimeLeft | None = None
        self._method: dict[str, Any] = {}  # of the comparison that is under way
        self._answer: tuple[list[bytes], dict[str, Any]] = [], {}  # of the last one that ended

    def working_bytes(self) -> int:
        graph = self._graph
        mining = working_bytes(MinerSettings(max_vertices=MOST_VERTICES), graph, 1)
        listing = _BYTES_PER_LISTED_VERTEX * max(graph.label_sizes, default=0)
        return 2 * mining + listing + _COUNTER_BYTES_PER_EDGE * graph.edge_count

    def coordinator_bytes(self) -> int:
        return _NUMPY_BYTES + _LEAST_TABLE_BYTES + random_graph_bytes(self._graph)

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        await anyio.to_thread.run_sync(import_module, "numpy")  # It would hold the event loop.
        self._journal = Journal(share.folder / "journal", resume)
        self._real = Searches(self._graph, share, self.working_bytes())
        spare = max(0, share.allowance - self.coordinator_bytes()) // 2
        per_lane = max(random_graph_bytes(self._graph), share.workers * self.working_bytes() // 2)
        lanes = min(MOST_LANES, 2 * share.workers - 1, share.workers + 1, 1 + spare // per_lane)
        self._table_bytes = _LEAST_TABLE_BYTES + spare
        self._ensemble = Ensemble(self._graph, share, self._query.seed, lanes)
        # Findings are ranked, so none is known before the end. Smaller ones may be, in good time.
        for query in smaller_queries(self._query) if self._query.timeout else ():
            self._answer = await self._discover(query, self._journal)
        self._answer = await self._discover(self._query, self._journal)
        self.write_provisional(output)

    def write_provisional(self, output: Output) -> None:
        output.add("finding", self._answer[0])

    def progress(self) -> dict[str, Any]:
        return self._method | (self._time_left.progress() if self._time_left else {})

    def summary(self) -> dict[str, Any]:
        return self._answer[1]

    def checkpoint(self) -> dict[str, Any] | None:
        return self._journal.save() if self._journal else None

    async def _discover(
        self, query: DiscoverQuery, journal: Journal
    ) -> tuple[list[bytes], dict[str, Any]]:
        """The bodies of the findings, and the fields for `done`."""
        graph, self._method, self._time_left = self._graph, {}, None
        limits, extent = await choose_limits(query, graph, partial(self._measure, journal))
        sizes = Survey.restore(journal.read(_survey_name(limits)), graph.directed).domain_sizes
        own_leaves = partial(
            has_only_own_leaves, sizes=sizes, graph=graph, is_rewired=query.null == "rewire"
        )
        tested = await anyio.to_thread.run_sync(self._patterns_to_test, sizes, own_leaves)
        count = random_graph_count(graph, extent) if extent.tested and self._can_vary() else 0
        self._method = limits._asdict() | {
            "null": query.null,
            "random_graphs": count,
            "seed": query.seed,
            "patterns_tested": extent.tested if count else 0,
        }
        bodies: list[bytes] = []
        evidence: list[Evidence] = []
        if count:
            self._time_left = TimeLeft(self._families, count)
            most = self._table_bytes // (_BYTES_PER_PATTERN + _BYTES_PER_COUNT * count)
            comparison = Comparison(
                self._real, self._ensemble, journal, limits, self._time_left, most
            )
            evidence = await comparison.evidence(tested)
            bodies = await self._confirm(Selection(evidence, own_leaves).best_first(), comparison)
        return bodies, self._method | ({} if bodies else {"note": self._why_nothing(evidence)})

    async def _measure(self, journal: Journal, limits: Limits, budget: float) -> Extent | None:
        most = self._table_bytes // _BYTES_PER_PATTERN
        work = partial(survey, self._real, self._families, limits, budget, most)
        saved = await journal.step(_survey_name(limits), work)
        return saved and Extent(*saved[0])

    def _can_vary(self) -> bool:
        return self._query.null == "rewire" or len(self._graph.vertex_labels) > 1

    def _patterns_to_test(
        self, sizes: DomainSizes, has_own_leaves: Callable[[Shape], bool]
    ) -> dict[Family, DomainSizes]:
        """A cycle with leaves is no finding by itself, but it is counted if it may complete one."""
        tested: dict[Family, DomainSizes] = {family: {} for family in self._families}
        for shape in sorted(sizes, key=Shape.id):
            family = next((each for each in self._families if each.holds(shape)), None)
            last = self._families[-1]
            if family or (last.cycle_count(shape) and has_own_leaves(shape)):
                tested[family or last][shape] = sizes[shape]
        return tested

    async def _confirm(self, ranked: Iterator[Evidence], comparison: Comparison) -> list[bytes]:
        """The best whose support, and not only whose copies, exceed those of the random graphs."""
        bodies: list[bytes] = []
        while wanted := self._query.top - len(bodies):
            batch = await anyio.to_thread.run_sync(list, islice(ranked, wanted + _SPARE_FINDINGS))
            if not batch:
                break
            expected: dict[Shape, float] = {}
            for family in self._families:
                if shapes := [each.shape for each in batch if each.family == family]:
                    means = await comparison.mean_supports(family, shapes)
                    expected.update(zip(shapes, means, strict=True))
            confirmed = [each for each in batch if min(each.domain_sizes) > expected[each.shape]]
            for each in confirmed[:wanted]:
                bodies.append(await finding_body(self._real, each, expected[each.shape]))
        return bodies

    def _why_nothing(self, evidence: Sequence[Evidence]) -> str:
        if any(each.p_value <= LEVEL for each in evidence):
            return (
                "no finding: some patterns have more copies than chance gives, but only a few "
                "more, or no more than their parts explain, or on no more vertices"
            )
        if evidence:
            return "no finding: no pattern is clearly more common than in the random graphs"
        if not self._can_vary():
            return "no finding: all vertices have one label, so relabelling changes nothing"
        what = "with a cycle " if self._query.null == "rewire" else ""
        return f"no finding: no pattern {what}reaches the threshold"


def _survey_name(limits: Limits) -> str:
    return f"survey {list(limits)}"
