"""How far to sample each domain, and what the samples say (ScaleMine, sections III-A and III-B).

Each domain's sample doubles until its confidence interval lies on one side of the threshold. The
paper takes the interval from the central limit theorem. Here it is Wilson's, which also holds for
shares near zero or one. A search that runs out of steps widens the interval and is not counted as a
miss, so a hard pattern is reported as uncertain and is not lost.
"""

import math
from functools import cache
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.settings import Sampling

# A column is looked at after each doubling of its sample. More looks than this hardly occur, and
# neighbouring looks mostly err together, so sharing the risk among this many is on the safe side.
LOOKS = 8


class ColumnSample(NamedTuple):
    """What the kernel has counted about one column, in the order of kernel/mining/sampler.hpp.

    A mass is a sum of weights. Under MNI every vertex weighs one, so masses and scores are counts.
    """

    inherited: float  # the least size that a sub-pattern has for it, which may be an estimate
    population: float  # its possible vertices before the first was drawn
    mass: float
    undecided: float
    possible_score: float
    confirmed_score: float
    drawn: float  # the size of its sample
    drawn_mass: float
    squares: float  # the sum of the squared weights of the sample
    hit_mass: float  # of the drawn vertices that have an embedding
    unknown_mass: float  # of the drawn vertices whose search ran out of steps
    cut_off: float  # how many those are
    work: float  # the steps that the sample took


class Score(NamedTuple):
    """An estimate, and the ends of its interval."""

    value: float
    low: float
    high: float


@cache
def interval_width(confidence: float, columns: int) -> float:
    """In standard errors. The risk is split over ends, columns and looks."""
    from statistics import NormalDist  # It is slow to import, and many jobs sample nothing.

    return -NormalDist().inv_cdf((1 - confidence) / (2 * LOOKS * columns))


def wilson(share: float, samples: float, width: float) -> float:
    """Wilson's score bound for a share: above it, or below it for a negative `width`."""
    pull = width * width / samples
    spread = width * math.sqrt(max(0, share * (1 - share) + pull / 4) / samples)
    return (share + pull / 2 + spread) / (1 + pull)


def estimate_score(sample: ColumnSample, width: float) -> Score:
    """An unknown vertex counts against the low end and for the high end.

    What is proven bounds both, and is all that is said of a column that has no sample or was drawn
    in full.
    """
    least, most = sample.confirmed_score, sample.possible_score
    if not sample.drawn_mass or sample.drawn == sample.population:
        return Score((least + most) / 2, least, most)
    undrawn = 1 - sample.drawn / sample.population
    samples = sample.drawn_mass * sample.drawn_mass / sample.squares / undrawn
    hits, unknown = sample.hit_mass / sample.drawn_mass, sample.unknown_mass / sample.drawn_mass
    low, high = wilson(hits, samples, -width), wilson(hits + unknown, samples, width)
    shares = hits + unknown / 2, low, high
    return Score(*[min(max(share * sample.mass, least), most) for share in shares])


class Survey:
    """The sampling of the candidate that the kernel has left open."""

    def __init__(self, sampler: _native.Sampler, sampling: Sampling, threshold: float) -> None:
        self._sampler = sampler
        self._sampling = sampling
        self._threshold = threshold
        self._least = threshold * _native.THRESHOLD_MARGIN
        self._columns = sampler.begin_samples()
        self._width = interval_width(sampling.confidence, len(self._columns))
        self.samples: dict[int, ColumnSample] = {}
        self.scores: dict[int, Score] = {}
        self._look(*self._columns)

    def _look(self, *columns: int) -> None:
        for column in columns:
            self.samples[column] = sample = ColumnSample(*self._sampler.sample_of(column))
            self.scores[column] = estimate_score(sample, self._width)

    def look_again(self) -> None:
        self._look(*self._columns)

    def run(self, whole_effort: int) -> bool:
        """Returns whether the effort was enough."""
        samples, scores = self.samples, self.scores
        open_columns = [column for column, sample in samples.items() if sample.undecided]
        while open_columns and (unspent := whole_effort - self.work) > 0:
            # The column with the fewest samples, and among those the likeliest to fail.
            column = min(open_columns, key=lambda each: (samples[each].drawn, scores[each].value))
            drawn = samples[column].drawn
            goal = min(drawn + max(self._sampling.least_samples, drawn), samples[column].population)
            self._sampler.draw(column, int(goal), min(unspent, whole_effort // len(open_columns)))
            self._look(column)
            if scores[column].high < self._least:
                open_columns.clear()
            elif scores[column].low >= self._least or self._is_large_enough(samples[column]):
                open_columns.remove(column)
        self.look_again()  # An embedding confirms a vertex in each column.
        return not open_columns

    def _is_large_enough(self, sample: ColumnSample) -> bool:
        most_drawn = self._sampling.most_hits * max(sample.mass, self._threshold)
        return sample.drawn * self._threshold >= most_drawn or sample.drawn == sample.population

    @property
    def work(self) -> int:
        return int(sum([sample.work for sample in self.samples.values()]))

    @property
    def was_cut_off(self) -> bool:
        return any(sample.cut_off for sample in self.samples.values())

    @property
    def support(self) -> Score:
        return Score(*map(min, zip(*self.scores.values(), strict=True)))

    @property
    def is_frequent(self) -> bool:
        return self.support.value >= self._least

    def projected_work(self, *, inherits_exactly: bool) -> float:
        """The steps that deciding the candidate would take, one vertex at a time as in its sample.

        Sampled sub-patterns pass on more vertices than exact ones would. A check of an infrequent
        candidate ends when its weakest column has lost enough.
        """

        def size(sample: ColumnSample) -> float:
            return min(sample.population, sample.inherited if inherits_exactly else math.inf)

        def work(sample: ColumnSample) -> float:
            return size(sample) * sample.work / max(1, sample.drawn)

        if self.is_frequent:
            return sum(map(work, self.samples.values()))
        weakest = min(self.scores, key=lambda column: self.scores[column].value)
        sample, score = self.samples[weakest], self.scores[weakest].value
        mass = sample.mass * size(sample) / sample.population
        return work(sample) * (mass - self._least) / (mass - score) if mass > self._least else 0
