"""A search that fetches the neighbourhoods of its roots, and decides them where they are.

pegi has no such step. It is for the roots that shipping postponed, as near a hub: the cost of
fetching adds up over the layers of the pattern, where that of shipping multiplies.
"""

from dataclasses import dataclass

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.waves import Wave
from asyncfsm.operations.mine.settings import EFFORTS
from asyncfsm.runtime.pools.dask.site import Peer

# Of a neighbourhood: while it is fetched, and then with the indexes of its search, one at a time.
_BYTES_PER_WORD, _BYTES_PER_SEARCHED_WORD = 24, 128
_FIRST_WORDS, _FIRST_WORDS_PER_ROOT = 4096, 64
_MOST_ROOTS = 4096  # of one neighbourhood
_GROWTH = 8
_SLICE_SECONDS = 0.05


@dataclass
class _Fetch:
    candidate: int
    neighbourhood: _native.Neighbourhood
    most_words: int


def fetch(peer: Peer, wave: Wave, candidates: list[_native.WaveCandidate]) -> None:
    """Confirm every root that has an embedding."""
    _Fetching(peer, wave, candidates).run()


class _Fetching:
    def __init__(self, peer: Peer, wave: Wave, candidates: list[_native.WaveCandidate]) -> None:
        self._peer = peer
        self._candidates = candidates
        self._allowance = wave.working_bytes
        self._most_words = wave.working_bytes // _BYTES_PER_SEARCHED_WORD
        # Candidates take turns, since the embeddings for one column confirm roots of the others.
        self._unstarted = sorted(wave.columns, key=lambda column: column[1])
        self._waiting: list[_Fetch] = []

    def run(self) -> None:
        active: list[_Fetch] = []
        while (answers := self._ask(self._admit(active))) is not None:
            layers = zip(active, *answers, strict=True)
            active = [fetch for fetch, *rows in layers if self._advance(fetch, rows)]

    def _admit(self, active: list[_Fetch]) -> list[_Fetch]:
        room = self._allowance // _BYTES_PER_WORD - sum(fetch.most_words for fetch in active)
        while self._has_waiting() and self._waiting[-1].most_words <= room:
            fetch = self._waiting.pop()
            if fetch.neighbourhood.restart():
                active.append(fetch)
                room -= fetch.most_words
        return active

    def _has_waiting(self) -> bool:
        """Takes up new roots if no neighbourhood is waiting."""
        while self._unstarted and not self._waiting:
            at, vertex = self._unstarted[-1]
            if not (roots := self._candidates[at].take_roots(vertex, _MOST_ROOTS)):
                self._unstarted.pop()
                continue
            words = _FIRST_WORDS * self._peer.count + _FIRST_WORDS_PER_ROOT * len(roots) // 4
            neighbourhood = _native.Neighbourhood(self._candidates[at], vertex, roots)
            self._waiting.append(_Fetch(at, neighbourhood, min(words, self._most_words)))
        return bool(self._waiting)

    def _ask(self, active: list[_Fetch]) -> list[list[bytes | None]] | None:
        """Two supersteps: each partition's answers, or None once nobody has anything to ask."""
        requests = [
            (fetch.candidate, fetch.neighbourhood.requests(fetch.most_words)) for fetch in active
        ]
        asked = self._peer.exchange(
            [[(at, each[owner]) for at, each in requests] for owner in range(self._peer.count)]
        )
        if not any(asked):
            return None
        return self._peer.exchange(
            [[self._candidates[at].answer(request) for at, request in own] for own in asked]
        )

    def _advance(self, fetch: _Fetch, answers: list[bytes | None]) -> bool:
        """Take in one layer. Returns whether there is another to ask for."""
        neighbourhood = fetch.neighbourhood
        if None in answers:  # The layer was too large, so it gets more room or is split.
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
            self._peer.raise_if_ended()
        neighbourhood.restart()  # This frees its rows, since halves split from it keep it alive.
        return False
