"""The lattice of patterns, searched by levels of one edge more each, until none is frequent.

Every kind of mining goes through it. An evaluator finds the supports, and a collector takes the
patterns. T-FSM (section 3.1) searches depth first to bound its memory; here a level is a file.
"""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Protocol

from anyio import to_thread

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine.dispatch import Dispatcher, PendingWork
from asyncfsm.operations.mine.evaluators import Evaluator
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.level import DamagedLevel, Level
from asyncfsm.operations.mine.pacing import next_pace
from asyncfsm.operations.mine.settings import Covers, MinerSettings
from asyncfsm.operations.mine.worker_miner import Advice, Cost, Frequent, TaskContext
from asyncfsm.runtime.operation import Output, Share


class Collector(Protocol):
    """Takes the wanted patterns, and may raise the threshold as it learns of them."""

    def add(self, bodies: list[bytes]) -> None: ...

    def threshold(self, edges: int) -> float:
        """The least support that is of use in a pattern with this many edges."""

    async def level_done(self, best_support: float) -> None:
        """No pattern still to come has more support than this."""


# Gives the advice for the level with so many edges, which is about to begin.
Adviser = Callable[[int], Awaitable[Advice]]


class Lattice:
    def __init__(
        self, share: Share, graph: GraphFile, context: TaskContext, evaluator: Evaluator, name: str
    ) -> None:
        self.context = context._replace(level_threshold=context.threshold)
        self._work = PendingWork([Span(0, graph.native.relation_count)])
        self.level: Level | None = None
        self.parents: Level | None = None
        self.most_vertices = 0
        self.most_edges = 0
        self.frequent_count = 0
        self.adviser: Adviser | None = None
        self._keeps_levels = False
        self.last_level_cost = Cost()
        self._earlier_cost = Cost()
        self._pace = 0.0  # the seconds that a parent took in the last level
        self._share = share
        self._graph = graph
        self._evaluator = evaluator
        self._name = name  # of its files
        self._edges: Level | None = None

    @property
    def cost(self) -> Cost:
        return self._earlier_cost.plus(self._work.cost)

    @property
    def _workers_store(self) -> bool:
        """Examples are found by later tasks, which are sent the entries."""
        return self._share.is_local and not self.context.settings.examples

    def reached(self) -> dict[str, Any]:
        return {"size_reached": self.most_vertices, "edges_reached": self.most_edges}

    def level_size(self) -> tuple[int, int, int]:
        """The edges and patterns of the current level, and the work of all levels so far."""
        assert self.level is not None
        return self.level.edges, len(self.level), self.cost.work

    async def search(self, output: Output, collector: Collector) -> None:
        if self.level is None:
            self.level = self._new_level(1)
        while True:
            level = self.level
            if self.adviser:
                self.context = self.context._replace(advice=await self.adviser(level.edges))
            await Dispatcher(
                self._work,
                self._share,
                output,
                lambda: self._context_now(collector),
                lambda frequent: self._accept(frequent, collector),
                level if self._workers_store else None,
            ).run(self._evaluator)
            await self._release(self.parents, output, collector)
            if not level or level.edges == self.context.settings.max_edges:
                return await self._release(level, output, collector)
            await collector.level_done(level.best_support)
            await level.publish(self._share)
            self._step_up(level, collector.threshold(level.edges + 1))

    def fork(self, settings: MinerSettings, evaluator: Evaluator, name: str) -> "Lattice":
        """Another search from the level that is about to begin. It keeps all its levels."""
        context = self.context._replace(settings=settings)
        other = Lattice(self._share, self._graph, context, evaluator, name)
        other._keeps_levels = True
        if self.parents is not None:
            other._edges, other.parents = self._edges, self.parents
            other.level = other._new_level(self.parents.edges + 1)
            other._work = PendingWork([Span(0, len(self.parents))])
        return other

    def _new_level(self, edges: int) -> Level:
        return Level(self._share.folder, f"{self._name}-{edges}", edges)

    def _step_up(self, level: Level, threshold: float) -> None:
        if self._edges is None:
            self._edges = level
        elif (
            self.parents is not None and self.parents is not self._edges and not self._keeps_levels
        ):
            self.parents.discard(self._share)
        earlier = self._pace
        self._pace = self._work.cost.seconds / len(self.parents) if self.parents else 0
        self.parents = level
        self.level = self._new_level(level.edges + 1)
        self.last_level_cost, self._earlier_cost = self._work.cost, self.cost
        self._work = PendingWork([Span(0, len(level))], pace=next_pace(earlier, self._pace))
        self.context = self.context._replace(
            edges=self._edges.name, parents=level.name, level_threshold=threshold
        )

    def _context_now(self, collector: Collector) -> TaskContext:
        assert self.level is not None
        return self.context._replace(threshold=collector.threshold(self.level.edges))

    def _accept(self, frequent: Frequent, collector: Collector) -> None:
        assert self.level is not None
        if not frequent.bodies:
            return
        self.level.add(frequent.stored or frequent.entries, frequent.best_support)
        self.frequent_count += len(frequent.bodies)
        self.most_vertices = max(self.most_vertices, frequent.most_vertices)
        self.most_edges = self.level.edges
        if self.context.settings.covers == Covers.NONE:
            collector.add(list(filter(None, frequent.bodies)))
            return
        self.level.hold(frequent.bodies)
        if self.parents is not None:
            self.parents.cover(frequent.covered)

    async def _release(self, level: Level | None, output: Output, collector: Collector) -> None:
        if level is not None and self.context.settings.covers != Covers.NONE:
            for bodies in level.release():
                collector.add(list(filter(None, bodies)))
                await output.drain()

    def _levels(self) -> list[Level]:
        """From the single edges up, each once."""
        levels = dict.fromkeys((self._edges, self.parents, self.level))
        return [level for level in levels if level is not None]

    def discard(self) -> None:
        for level in self._levels():
            level.discard(self._share)

    def save(self) -> dict[str, Any]:
        return {
            "levels": [level.save() for level in self._levels()],
            "sweep": self._work.save(),
            "level_threshold": self.context.level_threshold,
            "reached": [self.most_vertices, self.most_edges, self.frequent_count],
            "cost": list(self.cost),
        }

    async def restore(self, saved: Mapping[str, Any]) -> None:
        levels = [  # Restoring a level reads all its files.
            await to_thread.run_sync(Level.restore, self._share.folder, level)
            for level in saved["levels"]
        ]
        if not self._share.is_local and any(level.has_segments for level in levels):
            raise DamagedLevel("a cluster's workers are sent no segments")
        self.level = levels.pop() if levels else None
        self._work = PendingWork.restore(saved["sweep"])
        self.most_vertices, self.most_edges, self.frequent_count = saved["reached"]
        self._earlier_cost = Cost.restore(saved.get("cost", ()))
        if levels:
            self._edges, self.parents = levels[0], levels[-1]
            for level in levels:
                await level.publish(self._share)
            self.context = self.context._replace(
                edges=self._edges.name,
                parents=self.parents.name,
                level_threshold=saved["level_threshold"],
            )
