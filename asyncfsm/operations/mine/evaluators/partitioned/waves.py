"""One wave of searches, as each partition runs it in step with the others.

A partition keeps nothing but its arcs from one wave to the next, so a wave that a lost worker
interrupted is simply run again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncfsm.kernel import _native
from asyncfsm.runtime.pools.dask.site import Peer

Words = NDArray[np.uint64]
Packed = tuple[int, bytes, bytes]  # the length, which words are not zero, and those words
Search = Callable[[Peer, "Wave", list[_native.WaveCandidate]], None]


class Wave(NamedTuple):
    search: Search
    candidates: list[tuple[bytes, int]]  # each one's key, and the words that its columns take
    columns: list[list[int]]  # those that have roots, as a candidate's place here and a vertex
    possible: Packed
    roots: Packed
    working_bytes: int


def run_wave(peer: Peer, wave: Wave) -> Packed:
    """Returns this partition's part of the confirmed and then the postponed vertices.

    The partitions merge their findings among themselves, as pegi's aggregators do, so that the
    coordinator gets each word once.
    """
    bitsets = np.zeros((4, wave.possible[0]), np.uint64)
    bitsets[0], bitsets[1] = unpack(wave.possible), unpack(wave.roots)
    candidates, first_word = [], 0
    for key, length in wave.candidates:
        candidates.append(_native.WaveCandidate(peer.held, key, bitsets, first_word))
        first_word += length
    wave.search(peer, wave, candidates)
    parts = peer.exchange([pack(part) for part in np.array_split(bitsets[2:].ravel(), peer.count)])
    return pack(np.bitwise_or.reduce([unpack(part) for part in parts]))


def narrow(peer: Peer, wave: Wave, candidates: list[_native.WaveCandidate]) -> None:
    """Refute the roots that lack enough neighbours in the other domains. It needs no messages."""
    for at, vertex in wave.columns:
        peer.raise_if_ended()
        candidates[at].narrow(vertex)


def pack(words: Words) -> Packed:
    is_set = words != 0
    return len(words), np.packbits(is_set).tobytes(), words[is_set].tobytes()


def unpack(packed: Packed) -> Words:
    length, places, set_words = packed
    words = np.zeros(length, np.uint64)
    is_set = np.unpackbits(np.frombuffer(places, np.uint8), count=length).astype(bool)
    words[is_set] = np.frombuffer(set_words, np.uint64)
    return words
