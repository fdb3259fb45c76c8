"""The domains of a batch of candidates, as every partition comes to agree on them.

A column is the domain of one orbit of one candidate. Each partition owns one row of the bit
matrices, and tells the others only the words that have changed.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.growth import Candidate

Words = NDArray[np.uint64]
# One superstep: gives each partition its message, and returns the one from each.
Exchange = Callable[[Sequence[Any]], list[Any]]


class Goal(NamedTuple):
    threshold: float
    fraction: bool
    lazy: bool


class Column(NamedTuple):
    candidate: int
    vertex: int
    words: slice


class Verdict(NamedTuple):
    """A frequent pattern."""

    support: float
    domain_sizes: list[int]


class Domains:
    def __init__(
        self,
        partition: _native.Partition,
        candidates: list[Candidate],
        goal: Goal,
        exchange: Exchange,
    ) -> None:
        self.goal = goal
        self.exchange = exchange
        self.partitions = partition.count
        self.columns: list[Column] = []
        self._candidates = candidates
        self._own = partition.number
        self._column_numbers = [self._place(at, partition) for at in range(len(candidates))]
        self._firsts = [numbers[0] for numbers in self._column_numbers]
        self._candidate_of = np.array([column.candidate for column in self.columns])

        boards = np.zeros((4, partition.count, self.columns[-1].words.stop), np.uint64)
        self._possible, self._confirmed, self._cut, picked = boards
        self._picked = picked[self._own]
        self._possible[:] = ~np.uint64(0)
        self._told: Words | None = None
        self.trials = [
            _native.Trial(
                partition, boards, *candidate[1:4], [words.start for words in self._words(at)]
            )
            for at, candidate in enumerate(candidates)
        ]
        places = {candidate.number: at for at, candidate in enumerate(candidates)}
        self._bases = [
            (at, places[number])
            for at, candidate in enumerate(candidates)
            for number, _ in candidate.inside
            if number in places
        ]
        # By column, for the possible vertices and the confirmed: a count and a weight in halves.
        self._own_tallies = np.zeros((len(self.columns), 6), np.uint64)
        self._tallies = self._own_tallies.copy()
        self._is_alive = np.ones(len(candidates), bool)
        self._is_stale = np.ones(len(candidates), bool)
        self._is_open = np.ones(len(self.columns), bool)

    def _place(self, at: int, partition: _native.Partition) -> list[int]:
        candidate = self._candidates[at]
        numbers: list[int] = []
        for vertex, orbit in enumerate(candidate.orbits):
            numbers.append(len(self.columns) if orbit == vertex else numbers[orbit])
            if orbit == vertex:
                start = self.columns[-1].words.stop if self.columns else 0
                width = partition.slots(candidate.labels[vertex]) // 64
                self.columns.append(Column(at, vertex, slice(start, start + width)))
        return numbers

    def _words(self, at: int) -> list[slice]:
        return [self.columns[number].words for number in self._column_numbers[at]]

    def blank_row(self) -> Words:
        return np.zeros(len(self._picked), np.uint64)

    def inherit(self, known: dict[int, list[Words]]) -> None:
        """Start from the own parts of the sub-patterns' domains, where they are still known."""
        own = self._possible[self._own]
        for at, candidate in enumerate(self._candidates):
            for number, places in candidate.inside:
                if parts := known.get(number):
                    for words, place in zip(self._words(at), places, strict=True):
                        if place >= 0:
                            own[words] &= parts[place]

    def own_parts(self, at: int) -> list[Words]:
        return [self._possible[self._own, words].copy() for words in self._words(at)]

    def narrow(self) -> bool:
        """Filter the own parts of the candidates that have changed. Returns whether any have."""
        stale = np.flatnonzero(self._is_stale).tolist()
        for at in stale:
            self.trials[at].narrow()
        return bool(stale)

    def share_counts(self) -> None:
        """Agree on upper bounds alone. The domains of the candidates that fail are never sent."""
        self._judge(self.exchange([self._tally()] * self.partitions))

    def share(self) -> None:
        own = self._possible[self._own]
        is_first = self._told is None
        if self._told is None:
            for column in self.columns:
                if not self._is_alive[column.candidate]:
                    own[column.words] = 0
            self._told = self.blank_row()
            self._possible[np.arange(self.partitions) != self._own] = 0
        heard = self.exchange([(self._tally(), _sparse(own ^ self._told))] * self.partitions)
        self._told[:] = own
        for sender, (_, change) in enumerate(heard):
            if sender != self._own:
                places, words = _dense(change)
                self._possible[sender, places] ^= words
        self._judge([tallies for tallies, _ in heard])
        if is_first:
            self._is_stale = self._is_alive.copy()

    def settle(self, tried: Words) -> None:
        """End a wave: tell the owners what was found. A root that ran its course is refuted."""
        news = []
        for owner in range(self.partitions):
            rows = (self._confirmed[owner], self._cut[owner]) if owner != self._own else ()
            news.append([_sparse(row) for row in rows])
            for row in rows:
                row[:] = 0
        confirmed, cut = self._confirmed[self._own], self._cut[self._own]
        for changes in self.exchange(news):
            for row, change in zip((confirmed, cut), changes, strict=False):
                places, words = _dense(change)
                row[places] |= words
        self._possible[self._own] &= ~self._picked | confirmed | cut
        tried |= self._picked
        self._picked[:] = cut[:] = 0
        self.narrow()
        self.share()

    def open_columns(self, among: list[int] | None = None) -> list[int]:
        """The columns that need more searching."""
        numbers = np.arange(len(self.columns)) if among is None else np.array(among, int)
        found: list[int] = numbers[self._is_open[numbers]].tolist()
        return found

    def tightest_columns(self) -> list[int]:
        """For each candidate that may yet fail, the column that is likeliest to."""
        short = np.flatnonzero(self._is_open & ~self._reaches(4))
        short = short[np.lexsort((self._tallies[short, 1], self._tallies[short, 4]))]
        _, firsts = np.unique(self._candidate_of[short], return_index=True)
        found: list[int] = short[firsts].tolist()
        return found

    def shortfall(self, column: int) -> float:
        return self.goal.threshold - _native.support_of(*self._tallies[column, 4:].tolist())

    def verdicts(self) -> list[Verdict | None]:
        tallies = self._tallies[:, 3:].tolist()
        return [
            Verdict(
                min(_native.support_of(*tallies[number][1:]) for number in numbers),
                [tallies[number][0] for number in numbers],
            )
            if is_alive
            else None
            for is_alive, numbers in zip(self._is_alive, self._column_numbers, strict=True)
        ]

    def _tally(self) -> Any:
        """How the own tallies have changed, which for most columns is not at all."""
        is_undecided = np.logical_or.reduceat(self._is_open, self._firsts)[self._candidate_of]
        numbers = np.flatnonzero(is_undecided)
        columns = map(self.columns.__getitem__, numbers.tolist())
        fresh = [self.trials[at].tally(vertex, self.goal.fraction) for at, vertex, _ in columns]
        before = self._own_tallies.copy()
        self._own_tallies[numbers] = np.array(fresh, np.uint64).reshape(-1, 6)
        return _sparse((self._own_tallies - before).ravel())

    def _judge(self, changes: list[Any]) -> None:
        before = self._tallies[:, 0].copy()
        for change in changes:
            places, differences = _dense(change)
            self._tallies.ravel()[places] += differences
        self._is_alive &= np.logical_and.reduceat(self._reaches(1), self._firsts)
        for at, base in self._bases:
            self._is_alive[at] &= self._is_alive[base]
        is_undecided = self._tallies[:, 0] != self._tallies[:, 3]
        if self.goal.lazy:
            is_undecided &= ~self._reaches(4)
        self._is_open = is_undecided & self._is_alive[self._candidate_of]
        has_changed = np.logical_or.reduceat(self._tallies[:, 0] != before, self._firsts)
        self._is_stale = has_changed & np.logical_or.reduceat(self._is_open, self._firsts)

    def _reaches(self, weight: int) -> NDArray[np.bool_]:
        least_high, least_low = map(np.uint64, _native.least_tally(self.goal.threshold))
        carry, low = np.divmod(self._tallies[:, weight + 1], np.uint64(1 << 32))
        high = self._tallies[:, weight] + carry
        reaches: NDArray[np.bool_] = (high > least_high) | (high == least_high) & (low >= least_low)
        return reaches


def _sparse(words: Words) -> tuple[bytes, bytes]:
    is_set = words != 0
    return np.packbits(is_set).tobytes().rstrip(b"\0"), words[is_set].tobytes()


def _dense(sparse: tuple[bytes, bytes]) -> tuple[NDArray[np.intp], Words]:
    places, words = sparse
    return np.flatnonzero(np.unpackbits(np.frombuffer(places, np.uint8))), np.frombuffer(
        words, np.uint64
    )
