"""What every partition does, in step with the others, to decide a batch of candidates.

It bounds the supports, narrows the domains, and then searches in waves of rising cost. A root that
needs more embeddings under way than a wave's quota, as near a hub, is left for the next wave. The
last one fetches neighbourhoods instead, where the cost adds up by layer rather than multiplies.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.domains import (
    Domains,
    Exchange,
    Goal,
    Verdict,
    Words,
)
from asyncfsm.operations.mine.evaluators.partitioned.fetching import Fetching
from asyncfsm.operations.mine.evaluators.partitioned.growth import Candidate
from asyncfsm.operations.mine.evaluators.partitioned.shipping import ship

_MOST_NARROWINGS = 4
_ARRAY_BYTES = 128
_FETCH = 0
_FIRST_ROOTS_TO_FETCH = 1024


class Batch(NamedTuple):
    candidates: list[Candidate]
    goal: Goal
    working_bytes: int  # for messages and searches
    keeping_bytes: int  # for what later batches can use
    bound_first: bool
    quotas: tuple[int, ...]  # of the waves that ship embeddings


class Decider:
    """One partition's state from batch to batch. All of it but the arcs can be done without."""

    def __init__(self, partition: _native.Partition) -> None:
        self.partition = partition
        self._known: dict[int, list[Words]] = {}
        self._weighed: set[tuple[int, int]] = set()

    def decide(
        self, batch: Batch, exchange: Exchange, look_up: Callable[[], None]
    ) -> list[Verdict | None]:
        if batch.goal.fraction:
            self._weigh(batch, exchange)
        domains = Domains(self.partition, batch.candidates, batch.goal, exchange)
        domains.inherit(self._known)
        if batch.bound_first:
            domains.narrow()
            domains.share_counts()
        domains.share()
        for _ in range(_MOST_NARROWINGS):
            if domains.narrow():
                domains.share()

        tried = {quota: domains.blank_row() for quota in (*batch.quotas, _FETCH)}
        wave = partial(self._wave, batch, domains, look_up)
        # First the columns that may end a candidate, so that the others are often spared.
        for quotas in (list(tried)[:1], list(tried)[1:]):
            for choose in (domains.tightest_columns, domains.open_columns):
                for quota in quotas:
                    wave(choose(), quota, tried[quota])
        verdicts = domains.verdicts()
        self._keep(batch, domains, verdicts)
        return verdicts

    def _wave(
        self,
        batch: Batch,
        domains: Domains,
        look_up: Callable[[], None],
        columns: list[int],
        quota: int,
        tried: Words,
    ) -> None:
        """Try each undecided root of the columns once, as many at a time as memory allows."""
        size = len(batch.candidates[-1].labels)
        # An embedding is copied four times on its way, and all may be bound for one hub's owner.
        room = batch.working_bytes // (16 * (size + 1) * max(quota, 1) * domains.partitions) + 1
        boldness = 1
        while columns := domains.open_columns(columns):
            roots, is_cut_off = self._pick(domains, columns, tried, room, quota, boldness)
            plans = domains.exchange([(bool(roots), is_cut_off)] * domains.partitions)
            if not any(has_roots for has_roots, _ in plans):
                return
            if quota == _FETCH:
                Fetching(domains, batch.working_bytes, look_up).run(roots)
            else:
                ship(domains, roots, quota)
            domains.settle(tried)
            if not any(has_more for _, has_more in plans):
                return
            boldness = min(2 * boldness, 2**20)

    def _pick(
        self,
        domains: Domains,
        columns: list[int],
        tried: Words,
        room: int,
        quota: int,
        boldness: int,
    ) -> tuple[dict[int, bytes], bool]:
        """Own roots by column, and whether any may have been left for later."""
        roots, is_cut_off = {}, False
        for number in columns:
            at, vertex, _ = domains.columns[number]
            most = min(room, _FIRST_ROOTS_TO_FETCH * boldness) if quota == _FETCH else room
            if domains.goal.lazy:
                fair_part = 1.25 * domains.shortfall(number) / domains.partitions
                most = min(most, boldness * (int(fair_part) + 16))
            own = domains.trials[at].pick(vertex, tried, most)
            is_cut_off |= len(own) // 4 == most
            room -= len(own) // 4
            if own:
                roots[number] = own
        return roots, is_cut_off

    def _weigh(self, batch: Batch, exchange: Exchange) -> None:
        """Work out the Fraction-Score weights of the label pairs that the batch needs."""
        partition = self.partition
        pairs = {
            (candidate.labels[edge[end]], candidate.labels[edge[1 - end]])
            for candidate in batch.candidates
            for edge in candidate.edges
            for end in (0, 1)
        }
        if sum(8 * partition.slots(label) for label, _ in self._weighed) > batch.keeping_bytes // 2:
            for pair in self._weighed - pairs:
                partition.forget_weights(*pair)
            self._weighed &= pairs
        lacking = sorted(set().union(*exchange([pairs - self._weighed] * partition.count)))
        largest = max((partition.slots(other) for _, other in lacking), default=1)
        at_once = max(1, batch.working_bytes // (16 * largest * partition.count))
        for first in range(0, len(lacking), at_once):
            group = lacking[first : first + at_once]
            own = [partition.degrees(other, label) for label, other in group]
            for pair, *degrees in zip(group, *exchange([own] * partition.count), strict=True):
                partition.weigh(pair[0], pair[1], degrees)
                self._weighed.add(pair)

    def _keep(self, batch: Batch, domains: Domains, verdicts: list[Verdict | None]) -> None:
        """Keep the own parts of the new domains for larger patterns, as far as there is room."""
        fewest = len(batch.candidates[0].labels) - 1
        self._known = {key: parts for key, parts in self._known.items() if len(parts) >= fewest}
        room = batch.keeping_bytes // 2 - sum(map(_bytes_of, self._known.values()))
        for at, verdict in enumerate(verdicts):
            if verdict and room > 0:
                parts = self._known[batch.candidates[at].number] = domains.own_parts(at)
                room -= _bytes_of(parts)


def _bytes_of(parts: list[Words]) -> int:
    return sum(part.nbytes + _ARRAY_BYTES for part in parts)
