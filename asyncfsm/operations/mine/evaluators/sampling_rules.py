"""How far to sample each domain, and what the samples say (ScaleMine, sections III-A and III-B).

Each domain's sample doubles until its confidence interval lies on one side of the threshold. The
paper takes the interval from the central limit theorem. Here it is Wilson's, which also holds for
shares near zero or one. A search that runs out of steps widens the interval and is not counted as a
miss, so a hard pattern is reported as uncertain and is not lost.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.column_counts import ColumnCounts, Numbers, read_table
from asyncfsm.operations.mine.records import Interval
from asyncfsm.operations.mine.settings import Sampling
from asyncfsm.query.fields import MOST_VERTICES

# A column is looked at after each doubling of its sample. More looks than this hardly occur, and
# neighbouring looks mostly err together, so sharing the risk among this many is on the safe side.
LOOKS = 8

# What an exact check does, fitted to the workloads of bench/. It confirms many vertices without a
# search, and inherits exact domains, so it has fewer to refute.
SEARCHED_SHARE = 0.4
REFUTED_SHARE = 0.3
WORK_PER_VERTEX = 60
INFREQUENT_SHARE = 0.25  # of the whole check, which ends early for an infrequent candidate


@lru_cache(4)
def interval_widths(confidence: float) -> Numbers:
    """In standard errors, by number of columns. The risk is split over ends, columns and looks."""
    risks = ((1 - confidence) / (2 * LOOKS * columns) for columns in range(1, MOST_VERTICES + 1))
    return np.array([0, *(-NormalDist().inv_cdf(risk) for risk in risks)])


def wilson(share: Numbers, samples: Numbers, width: Numbers) -> Numbers:
    """Wilson's score bound for a share: above it, or below it for a negative `width`."""
    pull = width * width / samples
    spread = width * np.sqrt(np.maximum(0, share * (1 - share) + pull / 4) / samples)
    return (share + pull / 2 + spread) / (1 + pull)


@np.errstate(divide="ignore", invalid="ignore")
def estimate_scores(counts: ColumnCounts, width: Numbers) -> Numbers:
    """Each column's estimated score, and the low and high ends of its interval.

    An unknown sample counts against the low end and for the high end. What is proven bounds both,
    and is all that is said of a column that has no sample or was drawn in full.
    """
    least, most = counts.confirmed_score, counts.possible_score
    undrawn = 1 - counts.drawn / counts.population
    samples = counts.drawn_mass * counts.drawn_mass / counts.squares / undrawn
    hits, unknown = counts.hit_mass / counts.drawn_mass, counts.unknown_mass / counts.drawn_mass
    low, high = wilson(hits, samples, -width), wilson(hits + unknown, samples, width)
    sampled = np.array([hits + unknown / 2, low, high]) * counts.mass
    is_sampled = (counts.drawn_mass > 0) & (counts.drawn < counts.population)
    proven = [(least + most) / 2, least, most]
    return np.where(is_sampled, np.minimum(np.maximum(sampled, least), most), proven)


def forecast_work(counts: ColumnCounts) -> Numbers:
    """The steps that an exact check of each candidate would take, if it is frequent."""

    def shortened(work: Numbers) -> Numbers:
        """Long searches gain the most from exact domains."""
        return np.minimum(work, 200 * (work / 200) ** 0.7)

    hits = counts.population * counts.hits / np.maximum(1, counts.drawn)
    misses = np.maximum(0, np.minimum(counts.population, counts.inherited) - hits)
    to_find = shortened(counts.hit_work / np.maximum(1, counts.hit_searches))
    to_refute = shortened(counts.other_work / np.maximum(1, counts.drawn - counts.hits))
    finding = SEARCHED_SHARE * hits * (WORK_PER_VERTEX + to_find)
    work: Numbers = (counts.words + finding + REFUTED_SHARE * misses * to_refute).sum(axis=1)
    return work


class Survey:
    """The sampling of one batch. In each round, each undecided candidate samples one column."""

    def __init__(self, batch: _native.CandidateBatch, sampling: Sampling, threshold: float) -> None:
        self._batch = batch
        self._sampling = sampling
        self._threshold = threshold
        self._least = threshold * _native.THRESHOLD_MARGIN
        counts = ColumnCounts.of(batch)
        is_column = counts.words > 0
        self._widths = interval_widths(sampling.confidence)[is_column.sum(axis=1)]
        self._values, _, highs = estimate_scores(counts, self._widths[:, None])
        self._drawn, self._population = counts.drawn, counts.population
        self._work = np.zeros_like(self._drawn)
        is_rejected = (is_column & (highs < self._least)).any(axis=1, keepdims=True)
        self._is_open = (counts.confirmed < counts.possible) & ~is_rejected
        self._chosen = np.zeros(0, np.intp), np.zeros(0, np.intp)

    def next_orders(self, *, is_late: bool) -> bytes:
        """The kernel's orders for one round, or none at the end.

        A batch that is late is cut after its first undecided candidate. The rest are grown again.
        """
        candidates = np.flatnonzero(self._is_open.any(axis=1))
        if is_late and len(candidates):
            candidates = candidates[:1]
            self._batch.truncate(candidates[0] + 1)
            self._is_open[len(self._batch) :] = False
        # The column with the fewest samples, and among those the likeliest to fail.
        is_open = self._is_open[candidates]
        sizes = np.where(is_open, self._drawn[candidates], np.inf)
        drawn = sizes.min(axis=1)
        columns = np.where(sizes == drawn[:, None], self._values[candidates], np.inf).argmin(axis=1)
        self._chosen = candidates, columns
        doubled = drawn + np.maximum(self._sampling.least_samples, drawn)
        goals = np.minimum(doubled, self._population[self._chosen])
        whole_effort = self._sampling.candidate_effort
        unspent = whole_effort - self._work[candidates].sum(axis=1)
        efforts = np.minimum(unspent, whole_effort // is_open.sum(axis=1))
        return np.array([candidates, columns, goals, efforts], np.int64).T.tobytes()

    def take_in(self, rows: bytes) -> None:
        """The stopping rule, applied to the columns that were just sampled."""
        counts = ColumnCounts(*read_table(rows))
        # The kernel stops at its deadline, and the orders that it left are given again.
        candidates, columns = (each[: len(counts.drawn)] for each in self._chosen)
        self._chosen = candidates, columns
        value, low, high = estimate_scores(counts, self._widths[candidates])
        self._values[self._chosen], self._drawn[self._chosen] = value, counts.drawn
        self._work[self._chosen] = counts.hit_work + counts.other_work
        most_drawn = self._sampling.most_hits * np.maximum(counts.mass, self._threshold)
        is_enough = (counts.drawn * self._threshold >= most_drawn) | (low >= self._least)
        self._is_open[self._chosen] &= ~is_enough & (counts.drawn < counts.population)
        is_spent = self._work[candidates].sum(axis=1) >= self._sampling.candidate_effort
        self._is_open[candidates[is_spent | (high < self._least)]] = False

    def conclude(self) -> tuple[bytes, list[Interval], int, float]:
        """The entries to keep, their intervals, the work done, and the exact work forecast."""
        counts = ColumnCounts.of(self._batch)
        scores = estimate_scores(counts, self._widths[: len(self._batch), None])
        supports, lows, highs = np.where(counts.words > 0, scores, np.inf).min(axis=2)
        is_frequent = supports >= self._least
        work = (counts.hit_work + counts.other_work).sum(axis=1)
        exact_work = forecast_work(counts) * np.where(is_frequent, 1, INFREQUENT_SHARE)
        kept = np.flatnonzero(is_frequent | (self._sampling.keeps_rejected & (work > 0)))
        entries = self._batch.estimated_entries(
            kept.tolist(),
            supports.tobytes(),
            np.floor(scores[0] + 0.5).tobytes(),
            exact_work.tobytes(),
        )
        intervals = list(zip(lows[kept].tolist(), highs[kept].tolist(), strict=True))
        return entries, intervals, int(work.sum()), float(exact_work.sum())
