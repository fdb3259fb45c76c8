"""What a sampled run says about the exact one (ScaleMine, section III-B).

The paper predicts a pattern's time from the time of its samples. Here the samples' steps are
scaled, and turned into seconds only at the end, so the forecast of the work is the same on every
machine.
"""

import math
from collections.abc import Sequence

from asyncfsm.operations.mine.worker_miner import Cost

# A growing search is taken as endless when its next level would pass either of these.
HORIZON_PATTERNS = 100_000
HORIZON_WORK = 10**10

USUAL_SECONDS_PER_WORK = 4e-9  # one of the kernel's steps in an exact run
# Random samples miss the cache more often than a scan in order does, and on a large graph far more.
SCAN_DISCOUNT = 0.65
MOST_SECONDS_PER_WORK = 2 * USUAL_SECONDS_PER_WORK


def exact_seconds(cost: Cost, workers: int) -> float:
    """Searches scale with the domains, and the rest (growing, writing records) stays as it is."""
    timed = cost.kernel_seconds / cost.work if cost.work else math.inf
    per_work = min(timed, MOST_SECONDS_PER_WORK)
    rest = cost.seconds - cost.work * per_work
    return (cost.exact_work * per_work * SCAN_DISCOUNT + rest) / workers


def find_stragglers(works: Sequence[float], slice_seconds: float, workers: int) -> tuple[int, ...]:
    """The candidates that would hold up their level, given the work expected of each.

    A straggler takes longer than a time slice, and longer than half of one worker's fair share.
    """
    least = max(slice_seconds / USUAL_SECONDS_PER_WORK, sum(works) / (2 * workers))
    return tuple(number for number, work in enumerate(works) if work > least)


class LevelGrowth:
    """Watches the levels grow, to recognise a search that will not end."""

    def __init__(self, patterns: list[int] | None = None, work: int = 0) -> None:
        self.patterns = patterns or []  # of each finished level
        self.work = work
        self._last_work = 0

    def add_level(self, edges: int, patterns: int, work_so_far: int) -> None:
        if len(self.patterns) < edges:  # A resumed job may finish the same level again.
            self.patterns.append(patterns)
            self._last_work, self.work = work_so_far - self.work, work_so_far

    @property
    def factor(self) -> float:
        return self.patterns[-1] / self.patterns[-2] if len(self.patterns) > 1 else 0

    @property
    def seems_endless(self) -> bool:
        return self.factor > 1 and (
            self.patterns[-1] * self.factor > HORIZON_PATTERNS
            or self._last_work * self.factor > HORIZON_WORK
        )
