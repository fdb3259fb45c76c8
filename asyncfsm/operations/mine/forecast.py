"""How to sample, and what the samples say about the exact run."""

import math
from statistics import NormalDist

from asyncfsm.operations.mine.lattice import Lattice
from asyncfsm.operations.mine.mine_tasks import Cost
from asyncfsm.operations.mine.settings import Sampling
from asyncfsm.query.fields import MOST_VERTICES

# A column is looked at after each doubling of its sample. More looks than this hardly occur, and
# neighbouring looks mostly err together, so sharing the risk among this many is on the safe side.
LOOKS = 8

# A growing search is taken as endless when its next level would pass either of these.
HORIZON_PATTERNS = 100_000
HORIZON_WORK = 10**10

USUAL_SECONDS_PER_WORK = 4e-9  # one of the kernel's steps in an exact run
# Random samples miss the cache more often than a scan in order does, and on a large graph far more.
SCAN_DISCOUNT = 0.65
MOST_SECONDS_PER_WORK = 2 * USUAL_SECONDS_PER_WORK


def sampling_for_estimates(confidence: float, seed: int) -> Sampling:
    return Sampling(seed, 100, 2000, 50_000, 20_000_000, _widths(confidence), False)


def sampling_for_plans() -> Sampling:
    """Lighter: a wrong guess costs only a little time."""
    return Sampling(0, 30, 100, 20_000, 2_000_000, _widths(0.5), True)


def _widths(confidence: float) -> tuple[float, ...]:
    """The risk is split over both ends, all columns and all looks (Bonferroni)."""
    risks = ((1 - confidence) / (2 * LOOKS * columns) for columns in range(1, MOST_VERTICES + 1))
    return (0, *(-NormalDist().inv_cdf(risk) for risk in risks))


def exact_seconds(cost: Cost, workers: int) -> float:
    """Searches scale with the domains, and the rest (growing, writing records) stays as it is."""
    timed = cost.kernel_seconds / cost.work if cost.work else math.inf
    per_work = min(timed, MOST_SECONDS_PER_WORK)
    rest = cost.seconds - cost.work * per_work
    return (cost.exact_work * per_work * SCAN_DISCOUNT + rest) / workers


class Horizon:
    """Watches the levels grow, to tell a search that will not end."""

    def __init__(self, patterns: list[int] | None = None, work: int = 0) -> None:
        self.patterns = patterns or []  # of each finished level
        self.work = work
        self._last_work = 0

    def add_level(self, lattice: Lattice) -> None:
        assert lattice.level is not None
        if len(self.patterns) < lattice.level.edges:
            self.patterns.append(len(lattice.level))
            self._last_work = lattice.cost.work - self.work
            self.work = lattice.cost.work

    @property
    def growth(self) -> float:
        return self.patterns[-1] / self.patterns[-2] if len(self.patterns) > 1 else 0

    @property
    def is_far(self) -> bool:
        return self.growth > 1 and (
            self.patterns[-1] * self.growth > HORIZON_PATTERNS
            or self._last_work * self.growth > HORIZON_WORK
        )
