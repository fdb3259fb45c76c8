"""What a sampled run says about the exact one (ScaleMine, section III-B).

The paper predicts a pattern's time from the time of its samples. But an exact check is far quicker
for each vertex than a sample is, by a factor that depends on the graph. So the samples only weigh
the candidates against each other, and a few real checks say what that weight takes in seconds.
"""

from asyncfsm.operations.mine.worker_miner import Cost

# A growing search is taken as endless when its next level would pass either of these.
HORIZON_PATTERNS = 100_000
HORIZON_WORK = 10**10

_MOST_IDLE_SECONDS = 1

# With fewer workers, or more patterns for each, a level keeps them all busy by itself.
MANY_WORKERS = 32
WIDE_LEVEL = 8
_LEAST_LEVELS = 6  # for checking them together to make up for sampling them

USUAL_SECONDS_PER_WORK = 4e-9  # one of the kernel's steps; only a plan's first guess rests on it


def exact_seconds(cost: Cost, workers: int, elapsed: float = 0) -> float:
    """What the sampled run took, with the time of exact checks in place of that of its samples.

    The time that `elapsed` includes starting up, round trips and idle workers. Much more than the
    tasks would take one after another is a wait for other jobs, or for a reader.
    """
    taken = max(cost.seconds / workers, min(elapsed, cost.seconds + _MOST_IDLE_SECONDS))
    per_work = cost.rehearsed_seconds / cost.rehearsed_work if cost.rehearsed_work else 0
    return taken + (cost.projected_work * per_work - cost.sampling_seconds) / workers


def plan_would_pay(last_level: Cost, levels_left: int, workers: int) -> bool:
    """Whether the workers are many, and level after level is likely to wait for its stragglers."""
    is_narrow = 0 < last_level.candidates <= WIDE_LEVEL * workers
    has_stragglers = 4 * last_level.cut_off >= last_level.candidates
    return workers >= MANY_WORKERS and is_narrow and has_stragglers and levels_left >= _LEAST_LEVELS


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
