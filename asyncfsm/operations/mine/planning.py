"""A plan for an exact run, made by a light sampled run (ScaleMine, sections IV-A to IV-C).

The exact evaluator looks each candidate up in the sampled level. It tests first the column that is
likeliest to fail, and splits a straggler before starting it. Idle workers check the likely patterns
of the next level. Whatever the samples say, every candidate is still checked exactly.
"""

import time
from contextlib import suppress
from typing import Any

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.mine.evaluators.sampled import grow_and_sample
from asyncfsm.operations.mine.forecast import LevelGrowth, exact_seconds, find_stragglers
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import Level
from asyncfsm.operations.mine.settings import Covers, Sampling
from asyncfsm.operations.mine.worker_miner import Advice, TaskContext, WorkerMiner, open_level
from asyncfsm.runtime.operation import Output, Share, Workspace

# Lighter than for `estimate`, since a wrong guess costs only a little time.
SAMPLING = Sampling(
    confidence=0.5,
    least_to_sample=0,
    probe_effort=20_000,
    worthy_effort=0,
    check_effort=10_000_000,
    index_bytes=0,
    least_samples=30,
    most_hits=100,
    sample_effort=20_000,
    keeps_rejected=True,
)
# `--plan auto` stops sampling once that has taken this part of the predicted time.
MOST_OVERHEAD = 0.05
GRACE_SECONDS = 1.0


class _GivenUp(Exception):
    pass


class MiningPlan:
    """It is the collector of its own sampled lattice, and then the adviser of the exact one."""

    def __init__(self, share: Share, graph: GraphFile, context: TaskContext) -> None:
        settings = context.settings._replace(
            sampling=SAMPLING, covers=Covers.NONE, examples=0, domains=False
        )
        self._share = share
        self._lattice = Lattice(
            share, graph, context._replace(settings=settings), grow_and_sample, "plan"
        )
        self._lattice.keeps_levels = True
        self._growth = LevelGrowth()
        self._may_give_up = False
        self._is_complete = False
        self._started = 0.0
        self._levels: dict[int, Level] = {}  # by their number of edges
        self._stragglers: dict[int, tuple[int, ...]] = {}  # of the levels that are published
        self._early: Level | None = None
        self._checked_early = 0

    async def make(self, output: Output, *, may_give_up: bool) -> None:
        self._may_give_up = may_give_up
        with suppress(_GivenUp):
            await self._lattice.search(output, self)
            self._keep_level()
            self._is_complete = True
        self._started = time.monotonic()

    def add(self, bodies: list[bytes]) -> None:
        pass

    def threshold(self, edges: int) -> float:
        return self._lattice.context.threshold

    async def level_done(self, best_support: float) -> None:
        self._keep_level()
        self._growth.add_level(*self._lattice.level_size())
        cost, workers = self._lattice.cost, self._share.cores
        allowed = max(GRACE_SECONDS, MOST_OVERHEAD * exact_seconds(cost, workers))
        if self._growth.seems_endless or (self._may_give_up and cost.seconds / workers > allowed):
            raise _GivenUp

    def _keep_level(self) -> None:
        if level := self._lattice.level:
            self._levels[level.edges] = level

    async def advise(self, edges: int) -> Advice:
        early, self._early, self._checked_early = self._early, None, 0
        if not (level := self._levels.get(edges)):
            return Advice()
        for each in filter(None, (level, self._levels.get(edges + 1))):
            if each.edges not in self._stragglers:
                await each.publish(self._share)
                pace = self._share.slice_seconds, self._share.cores
                self._stragglers[each.edges] = await self._share.run(
                    list_stragglers, each.name, *pace
                )
        if early:
            await early.publish(self._share)
        return Advice(level.name, early.name if early else "", self._stragglers[edges])

    async def work_ahead(self, context: TaskContext, edges: int, seconds: float) -> bool:
        if edges not in self._stragglers:
            return False
        level = self._levels[edges]
        advice = Advice(level.name, stragglers=self._stragglers[edges])
        entries, self._checked_early = await self._share.run(
            check_early, context, advice, self._checked_early, seconds
        )
        if self._early is None:
            self._early = Level(self._share.folder, f"early-{edges}", edges)
        self._early.add(entries, 0)
        return self._checked_early < len(level)

    def progress(self, work_done: float) -> dict[str, Any]:
        """The time left: the forecast, blended with the measured rate as the work gets done."""
        cost = self._lattice.cost
        if not self._is_complete or not cost.projected_work:
            return {}
        done = min(0.99, work_done / cost.projected_work)
        forecast = exact_seconds(cost, self._share.cores)
        whole = (time.monotonic() - self._started + 0.05 * forecast) / (done + 0.05)
        return {"share_done": round(done, 3), "seconds_left": round(whole * (1 - done), 1)}


def list_stragglers(
    workspace: Workspace, forecast: str, slice_seconds: float, workers: int
) -> tuple[int, ...]:
    return find_stragglers(open_level(workspace, forecast).costs(), slice_seconds, workers)


def check_early(
    workspace: Workspace, context: TaskContext, advice: Advice, first: int, seconds: float
) -> tuple[bytes, int]:
    """The entries of the patterns that proved frequent, and the number to go on from."""
    miner = WorkerMiner.of(workspace, context).miner
    forecast = open_level(workspace, advice.forecast)
    result = miner.check_early(forecast, advice.stragglers, first, seconds / 2)
    assert result.rest is not None
    return result.entries, result.rest[0]
