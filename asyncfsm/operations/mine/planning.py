"""ScaleMine's first phase in the service of an exact run: it orders the work and tells the time.

The kernel looks each candidate up in the sampled level, to test first the column that is likeliest
to fail and to split a costly one at once. Idle workers check the next level's likely patterns.
Whatever the samples say, every candidate is still checked exactly.
"""

import time
from contextlib import suppress
from typing import Any

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine import mine_tasks as tasks
from asyncfsm.operations.mine.forecast import (
    USUAL_SECONDS_PER_WORK,
    Horizon,
    exact_seconds,
    sampling_for_plans,
)
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import Level
from asyncfsm.operations.mine.mine_tasks import Advice, Setting
from asyncfsm.runtime.operation import Output, Share

# A plan that must pay is given up when it has taken this share of the time that it predicts.
MOST_OVERHEAD = 0.05
GRACE_SECONDS = 1.0


class _GivenUp(Exception):
    pass


class Plan:
    def __init__(self, share: Share, graph: GraphFile, setting: Setting) -> None:
        rules = setting.rules._replace(
            sampling=sampling_for_plans(), covers="NONE", examples=0, domains=False
        )
        self._share = share
        self._lattice = Lattice(
            share, setting._replace(rules=rules), graph.native.relation_count, "plan"
        )
        self._lattice.keeps_levels = True
        self._horizon = Horizon()
        self._must_pay = False
        self._is_complete = False
        self._started = 0.0
        self._levels: dict[int, tuple[Level, float]] = {}  # by edges, each with its expected work
        self._early: Level | None = None
        self._anticipated = 0

    async def make(self, output: Output, *, must_pay: bool) -> None:
        self._must_pay = must_pay
        with suppress(_GivenUp):
            await self._lattice.climb(output, self)
            self._keep_level()
            self._is_complete = True
        self._started = time.monotonic()

    def add(self, bodies: list[bytes]) -> None:
        pass

    def threshold(self, edges: int) -> float:
        return self._lattice.setting.threshold

    async def level_done(self, best_support: float) -> None:
        self._keep_level()
        self._horizon.add_level(self._lattice)
        cost, workers = self._lattice.cost, self._share.workers
        allowed = max(GRACE_SECONDS, MOST_OVERHEAD * exact_seconds(cost, workers))
        if self._horizon.is_far or (self._must_pay and cost.seconds / workers > allowed):
            raise _GivenUp

    def _keep_level(self) -> None:
        if level := self._lattice.level:
            self._levels[level.edges] = level, self._lattice.sweep.cost.exact_work

    async def advise(self, edges: int) -> Advice:
        early, self._early, self._anticipated = self._early, None, 0
        if edges not in self._levels:
            return Advice()
        level, work = self._levels[edges]
        for each in (early, self._levels.get(edges + 1, [None])[0], level if edges == 1 else None):
            if each:
                await each.publish(self._share)
        # A straggler would hold up the level: it is longer than a slice and than a fair share.
        one_slice = self._share.slice_seconds / USUAL_SECONDS_PER_WORK
        straggler_work = max(one_slice, work / (2 * self._share.workers))
        return Advice(level.name, early.name if early else "", straggler_work)

    async def anticipate(self, setting: Setting, edges: int, seconds: float) -> bool:
        if edges not in self._levels:
            return False
        level, _ = self._levels[edges]
        entries, self._anticipated = await self._share.run(
            tasks.anticipate, setting, level.name, self._anticipated, seconds
        )
        if self._early is None:
            self._early = Level(self._share.folder, f"early-{edges}", edges)
        self._early.add(entries, 0)
        return self._anticipated < len(level)

    def progress(self, work_done: float) -> dict[str, Any]:
        """The forecast at first, and more and more the pace of the exact run itself."""
        cost = self._lattice.cost
        if not self._is_complete or not cost.exact_work:
            return {}
        done = min(0.99, work_done / cost.exact_work)
        forecast = exact_seconds(cost, self._share.workers)
        whole = (time.monotonic() - self._started + 0.05 * forecast) / (done + 0.05)
        return {"share_done": round(done, 3), "seconds_left": round(whole * (1 - done), 1)}
