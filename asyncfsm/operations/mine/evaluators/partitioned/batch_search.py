"""Decides a batch of candidates by sending waves of searches to the partitions.

A wave takes some undecided vertices of the columns as its roots, and confirms, refutes or postpones
each. The first waves only narrow the domains, which gives pegi's upper bound on the support
(section 5.1). Then come searches of rising cost. The paper saves supersteps by testing the backward
edges of one pattern together (section 5.2). Here the candidates of a whole level share their
supersteps.
"""

from functools import partial

import anyio
import numpy as np
from numpy.typing import NDArray

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned import waves
from asyncfsm.operations.mine.evaluators.partitioned.column_counts import ColumnCounts, Numbers
from asyncfsm.operations.mine.evaluators.partitioned.fetching import fetch
from asyncfsm.operations.mine.evaluators.partitioned.shipping import ship
from asyncfsm.operations.mine.evaluators.partitioned.waves import Search, Wave, Words
from asyncfsm.operations.mine.worker_miner import TaskContext
from asyncfsm.runtime.pools.dask.partitions import Partitions

Flags = NDArray[np.bool_]

QUOTAS = (1, 16)  # of the waves that ship: how many partial embeddings a root may have under way
MOST_WORKING_BYTES = 64 << 20  # for the messages and searches of one partition

_MOST_NARROWINGS = 3
_WORTH_NARROWING_AGAIN = 0.02  # the share of its vertices that a candidate has just lost
# A search starts with this many 64-bit words of roots, for each column and partition, and then
# takes more at a time. What the first roots confirm or refute often spares the others.
_FIRST_WORDS_TO_SHIP, _FIRST_WORDS_TO_FETCH, _GROWTH = 1024, 16, 4
_WORDS_TO_SAMPLE = 2


class BatchSearch:
    def __init__(
        self, batch: _native.CandidateBatch, partitions: Partitions, context: TaskContext
    ) -> None:
        self._batch = batch
        self._partitions = partitions
        self._context = context
        self._counts = ColumnCounts.of(batch)
        self._keys, possible, confirmed = zip(*batch.packed(), strict=True)
        self._possible = np.frombuffer(b"".join(possible), np.uint64).copy()
        self._confirmed = np.frombuffer(b"".join(confirmed), np.uint64).copy()
        self._lengths = self._counts.words.astype(np.intp)
        self._ends = np.cumsum(self._lengths).reshape(self._lengths.shape)
        self._survival = np.ones(self._lengths.shape)  # the share of a column's sample not refuted

    def decide(self, *, samples_first: bool) -> None:
        self._narrow()
        if samples_first:
            self._sample()
        searches: list[Search] = [*(partial(ship, quota=quota) for quota in QUOTAS), fetch]
        tried = {search: np.zeros_like(self._possible) for search in searches}
        for stage in (searches[:1], searches[1:]):
            # First the columns that may end a candidate, so that its others are often spared.
            for choose in (self._tightest_columns, self._open_columns):
                for search in stage:
                    self._search(search, choose(), tried[search])

    def _open_columns(self) -> Flags:
        return self._counts.is_open > 0

    def _tightest_columns(self) -> Flags:
        """For each candidate that may yet fail, the column that is expected to score least."""
        counts = self._counts
        is_short = self._open_columns() & (counts.confirmed_score < self._context.threshold)
        expected = counts.confirmed_score + self._survival * counts.possible_score
        tightest = np.where(is_short, expected, np.inf).argmin(axis=1)
        chosen: Flags = is_short & (np.arange(self._batch.width) == tightest[:, None])
        return chosen

    def _narrow(self) -> None:
        columns = self._open_columns()
        for _ in range(_MOST_NARROWINGS):
            before = self._counts.possible.sum(axis=1, keepdims=True)
            self._run_wave(waves.narrow, self._undecided(columns))
            lost = before - self._counts.possible.sum(axis=1, keepdims=True)
            columns = self._open_columns() & (lost > _WORTH_NARROWING_AGAIN * before)

    def _sample(self) -> None:
        """Search from a few vertices of every column, to learn which is likeliest to fail."""
        undecided = self._undecided(self._open_columns())
        roots = self._last_words(undecided, np.full(self._lengths.shape, _WORDS_TO_SAMPLE))
        drawn = self._sums(np.unpackbits(roots.view(np.uint8)).reshape(-1, 64).sum(axis=1))
        before = self._counts.possible
        self._run_wave(fetch, roots)
        self._survival = 1 - (before - self._counts.possible) / (drawn + 1)

    def _search(self, search: Search, columns: Flags, tried: Words) -> None:
        """Try each undecided vertex of the columns once, for as long as its column stays open."""
        first = _FIRST_WORDS_TO_FETCH if search is fetch else _FIRST_WORDS_TO_SHIP
        most_words = np.full(columns.shape, first * self._partitions.count, float)
        if self._context.settings.lazy:
            lacking = np.maximum(0, self._context.threshold - self._counts.confirmed_score)
            most_words = np.minimum(most_words, 1 + 1.25 * lacking / 64)
        while (undecided := self._undecided(columns & self._open_columns()) & ~tried).any():
            roots = self._last_words(undecided, most_words)
            self._run_wave(search, roots)
            tried |= roots
            most_words *= _GROWTH

    def _undecided(self, columns: Flags) -> Words:
        is_chosen = np.repeat(columns, self._lengths.ravel())
        return np.where(is_chosen, self._possible & ~self._confirmed, np.uint64(0))

    def _last_words(self, bits: Words, most_words: Numbers) -> Words:
        """Each column's last words that hold any vertex. Those vertices have the lowest degrees."""
        filled = np.cumsum(bits != 0)
        skipped = np.repeat(filled[self._ends - 1] - most_words, self._lengths.ravel())
        return np.where(filled > skipped, bits, np.uint64(0))

    def _sums(self, by_word: NDArray[np.integer] | Flags) -> NDArray[np.int64]:
        running = np.concatenate([[0], np.cumsum(by_word, dtype=np.int64)])
        sums: NDArray[np.int64] = running[self._ends] - running[self._ends - self._lengths]
        return sums

    def _run_wave(self, search: Search, roots: Words) -> None:
        """Only the candidates that have roots are sent."""
        has_roots = self._sums(roots != 0) > 0
        is_sent, lengths = has_roots.any(axis=1), self._lengths.sum(axis=1)
        if not is_sent.any():
            return
        sent = np.repeat(is_sent, lengths)
        wave = Wave(
            search=search,
            candidates=[(self._keys[at], int(lengths[at])) for at in np.flatnonzero(is_sent)],
            columns=np.argwhere(has_roots[is_sent]).tolist(),
            possible=waves.pack(self._possible[sent]),
            roots=waves.pack(roots[sent]),
            working_bytes=min(self._partitions.room // 2, MOST_WORKING_BYTES),
        )
        parts = anyio.from_thread.run(self._partitions.run, waves.run_wave, wave)
        confirmed, postponed = np.concatenate([*map(waves.unpack, parts)]).reshape(2, -1)
        self._confirmed[sent] |= confirmed
        self._possible[sent] &= ~roots[sent] | confirmed | postponed
        self._batch.update(self._possible.tobytes(), self._confirmed.tobytes())
        self._counts = ColumnCounts.of(self._batch)
