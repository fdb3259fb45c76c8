"""A wave of searches that fetches the neighbourhoods of their roots and decides them in place."""

from collections.abc import Callable
from dataclasses import dataclass

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.domains import Domains
from asyncfsm.operations.mine.settings import EFFORTS

# Of a neighbourhood: while it is fetched, and then with the indexes of its search, one at a time.
_BYTES_PER_WORD, _BYTES_PER_SEARCHED_WORD = 24, 128
_FIRST_WORDS, _FIRST_WORDS_PER_ROOT = 4096, 64
_GROWTH = 8
_SLICE_SECONDS = 0.05


@dataclass
class _Fetch:
    candidate: int
    neighbourhood: _native.Neighbourhood
    most_words: int


class Fetching:
    def __init__(self, domains: Domains, allowance: int, look_up: Callable[[], None]) -> None:
        """`look_up` is called between slices of a long search, and raises to end it."""
        self._domains = domains
        self._allowance = allowance
        self._most_words = allowance // _BYTES_PER_SEARCHED_WORD
        self._look_up = look_up
        self._waiting: list[_Fetch] = []

    def run(self, roots: dict[int, bytes]) -> None:
        """Confirm every root that has an embedding."""
        domains = self._domains
        # A candidate's columns go far apart, since the embeddings for one confirm roots of others.
        for number, own in sorted(roots.items(), key=lambda item: domains.columns[item[0]].vertex):
            at, vertex, _ = domains.columns[number]
            words = _FIRST_WORDS * domains.partitions + _FIRST_WORDS_PER_ROOT * len(own) // 4
            neighbourhood = _native.Neighbourhood(domains.trials[at], vertex, own)
            self._waiting.append(_Fetch(at, neighbourhood, min(words, self._most_words)))
        active: list[_Fetch] = []
        while (answers := self._ask(self._admit(active))) is not None:
            layers = zip(active, *answers, strict=True)
            active = [fetch for fetch, *rows in layers if self._advance(fetch, rows)]

    def _admit(self, active: list[_Fetch]) -> list[_Fetch]:
        room = self._allowance // _BYTES_PER_WORD - sum(fetch.most_words for fetch in active)
        while self._waiting and self._waiting[-1].most_words <= room:
            fetch = self._waiting.pop()
            if fetch.neighbourhood.restart():
                active.append(fetch)
                room -= fetch.most_words
        return active

    def _ask(self, active: list[_Fetch]) -> list[list[bytes | None]] | None:
        """Two supersteps: each partition's answers, or None once nobody has anything to ask."""
        domains = self._domains
        requests = [
            (fetch.candidate, fetch.neighbourhood.requests(fetch.most_words)) for fetch in active
        ]
        by_owner = [
            [(at, each[owner]) for at, each in requests] for owner in range(domains.partitions)
        ]
        asked = domains.exchange(by_owner)
        if not any(asked):
            return None
        return domains.exchange(
            [[domains.trials[at].answer(request) for at, request in own] for own in asked]
        )

    def _advance(self, fetch: _Fetch, answers: list[bytes | None]) -> bool:
        """Take in one layer. Returns whether there is another to ask for."""
        neighbourhood = fetch.neighbourhood
        if None in answers:
            if fetch.most_words == self._most_words:
                self._waiting.append(
                    _Fetch(fetch.candidate, neighbourhood.split(), fetch.most_words)
                )
            fetch.most_words = min(_GROWTH * fetch.most_words, self._most_words)
            neighbourhood.restart()
            self._waiting.append(fetch)
            return False
        neighbourhood.absorb([answer for answer in answers if answer is not None])
        if neighbourhood.is_empty():
            return False
        if not neighbourhood.is_whole():
            return True
        excerpt = _native.Excerpt(neighbourhood, EFFORTS.plain, self._allowance // 4)
        while not excerpt.search(_SLICE_SECONDS):
            self._look_up()
        neighbourhood.restart()  # Halves that were split from it keep it alive.
        return False
