"""Grows patterns level by level, one edge more each time, until none is frequent."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Protocol

from asyncfsm.operations.mine.dispatch import Sweep
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.level import Level
from asyncfsm.operations.mine.mine_tasks import Advice, Cost, Found, Setting
from asyncfsm.runtime.operation import Output, Share


class Collector(Protocol):
    """Takes the wanted patterns, and may raise the threshold as it learns of them."""

    def add(self, bodies: list[bytes]) -> None: ...

    def threshold(self, edges: int) -> float:
        """The least support that is of use in a pattern with this many edges."""

    async def level_done(self, best_support: float) -> None:
        """No pattern still to come has more support than this."""


class Adviser(Protocol):
    async def advise(self, edges: int) -> Advice:
        """For the level that is about to begin."""

    async def anticipate(self, setting: Setting, edges: int, seconds: float) -> bool:
        """Work ahead on a later level for a moment. Returns whether there is more of that."""


class Lattice:
    def __init__(self, share: Share, setting: Setting, relations: int, name: str) -> None:
        self.setting = setting._replace(level_threshold=setting.threshold)
        self.sweep = Sweep([Span(0, relations)])
        self.level: Level | None = None
        self.parents: Level | None = None
        self.most_vertices = 0
        self.most_edges = 0
        self.frequent = 0
        self.adviser: Adviser | None = None
        self.keeps_levels = False
        self._earlier_cost = Cost()
        self._share = share
        self._name = name
        self._edges: Level | None = None

    @property
    def cost(self) -> Cost:
        return self._earlier_cost.plus(self.sweep.cost)

    def reached(self) -> dict[str, Any]:
        return {"size_reached": self.most_vertices, "edges_reached": self.most_edges}

    async def climb(self, output: Output, collector: Collector) -> None:
        for level in {self._edges, self.parents}:
            if level is not None:
                await level.publish(self._share)
        if self.level is None:
            self.level = self._new_level(1)
        while True:
            level = self.level
            pastime = None
            if self.adviser:
                self.setting = self.setting._replace(advice=await self.adviser.advise(level.edges))
                pastime = partial(self.adviser.anticipate, self.setting, level.edges + 1)
            await self.sweep.run(
                self._share,
                output,
                lambda: self._setting_now(collector),
                lambda found: self._accept(found, collector),
                pastime,
            )
            await self._release(self.parents, output, collector)
            if not level or level.edges == self.setting.rules.max_edges:
                return await self._release(level, output, collector)
            await collector.level_done(level.best_support)
            await level.publish(self._share)
            self._step_up(level, collector.threshold(level.edges + 1))

    def _new_level(self, edges: int) -> Level:
        return Level(self._share.folder, f"{self._name}-{edges}", edges)

    def _step_up(self, level: Level, threshold: float) -> None:
        if self._edges is None:
            self._edges = level
        elif self.parents is not None and self.parents is not self._edges and not self.keeps_levels:
            self.parents.discard(self._share)
        self.parents = level
        self.level = self._new_level(level.edges + 1)
        self._earlier_cost = self.cost
        self.sweep = Sweep([Span(0, len(level))])
        self.setting = self.setting._replace(
            edges=self._edges.name, parents=level.name, level_threshold=threshold
        )

    def _setting_now(self, collector: Collector) -> Setting:
        assert self.level is not None
        return self.setting._replace(threshold=collector.threshold(self.level.edges))

    def _accept(self, found: Found, collector: Collector) -> None:
        assert self.level is not None
        if not found.bodies:
            return
        self.level.add(found.entries, found.best_support)
        self.frequent += len(found.bodies)
        self.most_vertices = max(self.most_vertices, found.most_vertices)
        self.most_edges = self.level.edges
        if self.setting.rules.covers == "NONE":
            collector.add(list(filter(None, found.bodies)))
            return
        self.level.hold(found.bodies)
        if self.parents is not None:
            self.parents.cover(found.covered)

    async def _release(self, level: Level | None, output: Output, collector: Collector) -> None:
        if level is not None and self.setting.rules.covers != "NONE":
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
            "sweep": self.sweep.save(),
            "level_threshold": self.setting.level_threshold,
            "reached": [self.most_vertices, self.most_edges, self.frequent],
            "cost": list(self.cost),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        levels = [Level.restore(self._share.folder, level) for level in saved["levels"]]
        self.level = levels.pop() if levels else None
        self.sweep = Sweep.restore(saved["sweep"])
        self.most_vertices, self.most_edges, self.frequent = saved["reached"]
        self._earlier_cost = Cost(*saved.get("cost", ()))
        if levels:
            self._edges, self.parents = levels[0], levels[-1]
            self.setting = self.setting._replace(
                edges=self._edges.name,
                parents=self.parents.name,
                level_threshold=saved["level_threshold"],
            )
