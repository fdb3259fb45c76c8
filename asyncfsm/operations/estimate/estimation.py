"""The `estimate` operation: ScaleMine's approximate phase, and a prediction of the exact run."""

import math
from collections.abc import Mapping
from typing import Any

from asyncfsm.errors import LimitError
from asyncfsm.graph.file import GraphFile, counted
from asyncfsm.operations.estimate import EstimateQuery
from asyncfsm.operations.mine.collectors import Everything
from asyncfsm.operations.mine.forecast import Horizon, exact_seconds, sampling_for_estimates
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import LEVEL_FORMAT, DamagedLevel
from asyncfsm.operations.mine.mine_tasks import Setting
from asyncfsm.operations.mine.mining import explain_nothing
from asyncfsm.operations.mine.settings import paging_bytes, rules_of, threshold_of, working_bytes
from asyncfsm.runtime.budget import COORDINATOR_BYTES, WORKER_BYTES
from asyncfsm.runtime.operation import Output, Share


class Estimates(Everything):
    """Writes estimates, and stops a search that has neither a limit nor an end in sight."""

    def __init__(self, output: Output, lattice: Lattice, *, is_bounded: bool) -> None:
        super().__init__(output, lattice.setting.threshold, "estimate")
        self.horizon = Horizon()
        self.best_support = 0.0
        self._lattice = lattice
        self._is_bounded = is_bounded

    async def level_done(self, best_support: float) -> None:
        self.horizon.add_level(self._lattice)
        self.best_support = best_support
        if self.horizon.is_far and not self._is_bounded:
            raise LimitError("the search keeps growing, and has no size limit or timeout")

    def advice(self) -> str:
        edges = len(self.horizon.patterns)
        return (
            f"no end in sight: {counted(self.horizon.patterns[-1], 'pattern')} with {edges} edges, "
            f"{self.horizon.growth:.1f} times as many as with {edges - 1}; try a threshold of "
            f"{math.floor(self.best_support) + 1} or a limit of {edges} edges"
        )

    def save(self) -> list[Any]:
        return [self.written, self.best_support, self.horizon.patterns, self.horizon.work]

    def restore(self, saved: list[Any]) -> None:
        self.written, self.best_support, patterns, work = saved
        self.horizon = Horizon(patterns, work)


class Estimation:
    def __init__(self, graph: GraphFile, query: EstimateQuery) -> None:
        self._graph = graph
        self._query = query
        sampling = sampling_for_estimates(query.confidence, query.seed)
        rules = rules_of(query, graph)._replace(sampling=sampling)
        threshold = threshold_of(query, graph)
        self._setting = Setting(rules, threshold, working_bytes(rules, graph, threshold))
        self._search: tuple[Lattice, Estimates] | None = None
        self._workers = 1
        self._is_complete = False
        self._nothing = ""

    def working_bytes(self) -> int:
        return self._setting.working_bytes

    def paging_bytes(self) -> int:
        return paging_bytes(self._setting.rules, self._graph)

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        self._workers = share.workers
        lattice, estimates = self._begin(share, output)
        if resume is not None and resume.get("format") == LEVEL_FORMAT:
            try:
                lattice.restore(resume["lattice"])
                estimates.restore(resume["estimates"])
            except DamagedLevel:
                lattice, estimates = self._begin(share, output)
        await lattice.climb(output, estimates)
        if not estimates.written:
            self._nothing = await explain_nothing(share, self._graph, lattice)
        self._is_complete = True

    def _begin(self, share: Share, output: Output) -> tuple[Lattice, Estimates]:
        lattice = Lattice(share, self._setting, self._graph.native.relation_count, "0")
        is_bounded = self._query.has_size_limit or self._query.timeout is not None
        self._search = lattice, Estimates(output, lattice, is_bounded=is_bounded)
        return self._search

    def progress(self) -> dict[str, Any]:
        return self._search[0].reached() if self._search else {}

    def summary(self) -> dict[str, Any]:
        if self._search is None:
            return {}
        lattice, estimates = self._search
        # Workers mostly need about half of what is set aside for them.
        each_worker = (WORKER_BYTES + self.working_bytes()) // 2
        prediction: dict[str, Any] = {
            "patterns": estimates.written,
            "seconds": round(exact_seconds(lattice.cost, self._workers), 3),
            "memory": COORDINATOR_BYTES + self._graph.nbytes + self._workers * each_worker,
            "workers": self._workers,
            "complete": self._is_complete,
        }
        if not self._is_complete and estimates.horizon.growth > 1:
            prediction |= {"advice": estimates.advice()}
        note = {"note": self._nothing} if self._nothing else {}
        return lattice.reached() | {"prediction": prediction} | note

    def checkpoint(self) -> dict[str, Any] | None:
        if self._search is None:
            return None
        lattice, estimates = self._search
        return {"format": LEVEL_FORMAT, "lattice": lattice.save(), "estimates": estimates.save()}
