"""A plan for an exact run, made by a light sampled run (ScaleMine, sections IV-A to IV-C).

With many workers, a level of a few slow candidates takes as long as it takes to split them, and the
next level has to wait. The plan foresees the slow candidates of all such levels, so that they are
checked at once, in tasks of about equal cost. The exact run then looks up what is already proven,
and tests first the column that is likeliest to fail. No result rests on a sample.
"""

import time
from contextlib import suppress
from functools import partial
from typing import Any

import anyio

from asyncfsm.operations.mine.dispatch import Dispatcher, PendingWork
from asyncfsm.operations.mine.evaluators.early import Foreseen, check_early, list_foreseen
from asyncfsm.operations.mine.evaluators.sampled import grow_and_sample
from asyncfsm.operations.mine.forecast import USUAL_SECONDS_PER_WORK, WIDE_LEVEL, LevelGrowth
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.level import Level
from asyncfsm.operations.mine.settings import Covers, Sampling
from asyncfsm.operations.mine.worker_miner import Advice, Frequent, TaskContext
from asyncfsm.query.fields import MOST_VERTICES
from asyncfsm.runtime.operation import Output, Share

# Lighter than for `estimate`, since a wrong guess costs only a little time.
SAMPLING = Sampling(
    confidence=0.5,
    least_to_sample=1000,
    probe_effort=20_000,
    worthy_effort=500_000,
    first_effort=500_000,
    check_effort=500_000,
    most_share=1,
    rehearses_one_in=0,
    least_samples=30,
    most_hits=100,
    sample_effort=20_000,
    is_for_plan=True,
)
# Early checks write no result and no checkpoint, so they end after this many slices of each worker.
EARLY_SLICES = 20
_GROUPS_PER_WORKER = 2
_LEAST_TRIPS = 10  # in a group


class _GivenUp(Exception):
    pass


class MiningPlan:
    """It is the collector of its own sampled lattice, and then the adviser of the exact one."""

    def __init__(self, share: Share, exact: Lattice) -> None:
        """It begins with the level that `exact` is about to begin."""
        settings = exact.context.settings._replace(
            sampling=SAMPLING,
            covers=Covers.NONE,
            examples=0,
            domains=False,
            min_vertices=MOST_VERTICES + 1,  # so that no record is written
        )
        self._share = share
        self._lattice = exact.fork(settings, grow_and_sample, "plan")
        self._growth = LevelGrowth()
        self._may_give_up = False
        self._started = 0.0
        self._levels: dict[int, Level] = {}  # by their number of edges
        self._early = Level(share.folder, "early", 0)  # of all sizes
        self._work = 0.0  # that the whole run is expected to take; zero if the plan is not whole

    async def make(self, output: Output, *, may_give_up: bool) -> None:
        self._may_give_up, is_whole = may_give_up, False
        with suppress(_GivenUp):
            await self._lattice.search(output, self)
            is_whole = True
        await self._keep_level().publish(self._share)
        self._started = time.monotonic()
        names = [level.name for level in self._levels.values()]
        limits = WIDE_LEVEL * self._share.workers, self._early_seconds() / 2
        foreseen, work = await self._share.run(list_foreseen, names, self.threshold(0), *limits)
        await self._check_early(foreseen, output)
        await self._early.publish(self._share)
        self._work = work if is_whole else 0

    def add(self, bodies: list[bytes]) -> None:
        pass

    def threshold(self, edges: int) -> float:
        return self._lattice.context.threshold

    async def level_done(self, best_support: float) -> None:
        level = self._keep_level()
        self._growth.add_level(*self._lattice.level_size())
        is_wide = len(level) * max(1, self._growth.factor) > WIDE_LEVEL * self._share.workers
        if self._growth.seems_endless or (self._may_give_up and is_wide):
            raise _GivenUp

    def _keep_level(self) -> Level:
        level = self._lattice.level
        assert level is not None
        self._levels[level.edges] = level
        return level

    def _early_seconds(self) -> float:
        return EARLY_SLICES * self._share.slice_seconds * self._share.cores

    async def _check_early(self, foreseen: list[Foreseen], output: Output) -> None:
        if not foreseen:
            return
        share, seconds = self._share, sum(each.seconds for each in foreseen)
        in_a_group = seconds / share.workers / _GROUPS_PER_WORKER
        groups = in_groups(foreseen, max(in_a_group, _LEAST_TRIPS * share.round_trip_seconds))
        work = PendingWork([Span(0, len(groups))], pace=seconds / len(groups))

        def context() -> TaskContext:
            """It is asked for at each task. What is left undecided is checked with its level."""
            in_containers = sum(each.seconds_spent for each in work.containers)
            if work.cost.seconds + in_containers > self._early_seconds():
                scope.cancel()
            return self._lattice.context

        def accept(frequent: Frequent) -> None:
            self._early.add(frequent.entries, frequent.best_support)

        # A straggler takes longer than a time slice, and than one worker's share of them all.
        evaluator = partial(check_early, groups, max(share.slice_seconds, seconds / share.workers))
        with anyio.CancelScope() as scope:
            await Dispatcher(work, share, output, context, accept).run(evaluator)

    def advice(self, edges: int) -> Advice:
        level = self._levels.get(edges)
        return Advice(level.name, self._early.name) if level else Advice()

    def progress(self, work_done: float) -> dict[str, Any]:
        """The time left: the forecast, blended with the measured rate as the work gets done."""
        if not self._work:
            return {}
        done = min(0.99, work_done / self._work)
        forecast = self._work * USUAL_SECONDS_PER_WORK / self._share.cores
        whole = (time.monotonic() - self._started + 0.05 * forecast) / (done + 0.05)
        return {"share_done": round(done, 3), "seconds_left": round(whole * (1 - done), 1)}


def in_groups(foreseen: list[Foreseen], seconds: float) -> list[list[Foreseen]]:
    """Each of about so many seconds. The slowest patterns go first, lest they end last."""
    groups: list[list[Foreseen]] = []
    held = seconds
    for pattern in sorted(foreseen, reverse=True):
        if held + pattern.seconds / 2 >= seconds:
            groups.append([])
            held = 0
        groups[-1].append(pattern)
        held += pattern.seconds
    return groups
