"""The `estimate` operation: mining with the sampled evaluator, and a forecast of the exact run.

This is ScaleMine's approximate phase (section III), offered by itself.
"""

import math
import time
from collections.abc import Mapping
from typing import Any

from asyncfsm.errors import LimitError
from asyncfsm.graph.file import GraphFile, counted
from asyncfsm.operations.estimate import EstimateQuery
from asyncfsm.operations.mine.collectors import Unranked
from asyncfsm.operations.mine.evaluators.sampled import grow_and_sample
from asyncfsm.operations.mine.forecast import LevelGrowth, exact_seconds
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import LEVEL_FORMAT, DamagedLevel
from asyncfsm.operations.mine.mining import explain_nothing
from asyncfsm.operations.mine.settings import (
    Sampling,
    paging_bytes,
    settings_of,
    threshold_of,
    working_bytes,
)
from asyncfsm.operations.mine.worker_miner import TaskContext
from asyncfsm.runtime.budget import COORDINATOR_BYTES, WORKER_BYTES
from asyncfsm.runtime.operation import Output, Share


class EstimateCollector(Unranked):
    """Writes estimates, and stops a search that has neither a limit nor an end in sight."""

    def __init__(self, output: Output, lattice: Lattice, *, is_bounded: bool) -> None:
        super().__init__(output, lattice.context.threshold, "estimate")
        self.growth = LevelGrowth()
        self.best_support = 0.0
        self._lattice = lattice
        self._is_bounded = is_bounded

    async def level_done(self, best_support: float) -> None:
        self.growth.add_level(*self._lattice.level_size())
        self.best_support = best_support
        if self.growth.seems_endless and not self._is_bounded:
            raise LimitError("the search keeps growing, and has no size limit or timeout")

    def advice(self) -> str:
        edges = len(self.growth.patterns)
        return (
            f"no end in sight: {counted(self.growth.patterns[-1], 'pattern')} with {edges} edges, "
            f"{self.growth.factor:.1f} times as many as with {edges - 1}; try a threshold of "
            f"{math.floor(self.best_support) + 1} or a limit of {edges} edges"
        )

    def save(self) -> list[Any]:
        return [self.written, self.best_support, self.growth.patterns, self.growth.work]

    def restore(self, saved: list[Any]) -> None:
        self.written, self.best_support, patterns, work = saved
        self.growth = LevelGrowth(patterns, work)


class Estimation:
    def __init__(self, graph: GraphFile, query: EstimateQuery) -> None:
        self._graph = graph
        self._query = query
        sampling = Sampling(confidence=query.confidence, seed=query.seed)
        settings = settings_of(query, graph)._replace(sampling=sampling)
        threshold = threshold_of(query, graph)
        self._context = TaskContext(settings, threshold, working_bytes(settings, graph, threshold))
        self._search: tuple[Lattice, EstimateCollector] | None = None
        self._workers = 1
        self._started = self._ended = 0.0
        self._is_complete = False
        self._note = ""

    def working_bytes(self) -> int:
        return self._context.working_bytes

    def paging_bytes(self) -> int:
        return paging_bytes(self._context.settings, self._graph)

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        self._workers, self._started = share.cores, time.monotonic()
        lattice, estimates = self._begin(share, output)
        if resume is not None and resume.get("format") == LEVEL_FORMAT:
            try:
                await lattice.restore(resume["lattice"])
                estimates.restore(resume["estimates"])
                self._started -= lattice.cost.seconds / share.cores
            except DamagedLevel:
                lattice, estimates = self._begin(share, output)
        try:
            await lattice.search(output, estimates)
        finally:
            self._ended = time.monotonic()
        if not estimates.written:
            self._note = await explain_nothing(share, self._graph, lattice)
        self._is_complete = True

    def _begin(self, share: Share, output: Output) -> tuple[Lattice, EstimateCollector]:
        lattice = Lattice(share, self._graph, self._context, grow_and_sample, "0")
        is_bounded = self._query.has_size_limit or self._query.timeout is not None
        self._search = lattice, EstimateCollector(output, lattice, is_bounded=is_bounded)
        return self._search

    def progress(self) -> dict[str, Any]:
        return self._search[0].reached() if self._search else {}

    def summary(self) -> dict[str, Any]:
        if self._search is None:
            return {}
        lattice, estimates = self._search
        # Workers mostly need about half of what is set aside for them.
        each_worker = (WORKER_BYTES + self.working_bytes()) // 2
        elapsed = (self._ended or time.monotonic()) - self._started
        is_whole = self._is_complete
        prediction: dict[str, Any] = {
            "patterns": estimates.written,
            "seconds": round(exact_seconds(lattice.cost, self._workers, elapsed), 3),
            "memory": COORDINATOR_BYTES + self._graph.nbytes + self._workers * each_worker,
            "workers": self._workers,
            "complete": self._is_complete,
            "lower_bound": not is_whole or lattice.cost.cut_off > 0,
        }
        if not self._is_complete and estimates.growth.factor > 1:
            prediction |= {"advice": estimates.advice()}
        note = {"note": self._note} if self._note else {}
        return lattice.reached() | {"prediction": prediction} | note

    def checkpoint(self) -> dict[str, Any] | None:
        if self._search is None:
            return None
        lattice, estimates = self._search
        return {"format": LEVEL_FORMAT, "lattice": lattice.save(), "estimates": estimates.save()}
