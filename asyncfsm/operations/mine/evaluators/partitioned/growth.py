"""Proposes patterns in batches, by rising number of vertices and then of edges.

Backward edges only remove embeddings. So patterns that add a few of them to one that is still
undecided join its batch, and share its supersteps, instead of waiting for its verdict.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine import MineQuery

Edge = tuple[int, int, int]
Key = tuple[tuple[int, ...], tuple[Edge, ...]]  # labels and edges, in canonical order

_EDGE_COUNTS_TOGETHER = 3


class Candidate(NamedTuple):
    number: int
    labels: tuple[int, ...]
    edges: tuple[Edge, ...]
    orbits: list[int]
    # Each sub-pattern's number, and the place in it of each vertex, or -1.
    inside: list[tuple[int, list[int]]]


class Growth:
    def __init__(
        self, query: MineQuery, single_edges: Iterable[Edge], *, directed: bool, together: bool
    ) -> None:
        """`single_edges` are (label, label, edge label): all that may be frequent."""
        self._query = query
        self._directed = directed
        self._together = _EDGE_COUNTS_TOGETHER if together else 1
        self._numbers = itertools.count()
        # By vertices and edges: the patterns that are frequent, or in the batch being decided.
        self._alive: dict[tuple[int, int], dict[Key, int]] = defaultdict(dict)
        # By the labels of two vertices: the edges that may join them, and which way round.
        self._joins: dict[int, dict[int, set[tuple[int, bool]]]] = defaultdict(dict)
        self._stream = self._candidates(single_edges)

    def batch(self, has_room: Callable[[Candidate], bool]) -> list[Candidate]:
        """The next patterns to decide. There are none when mining is over."""
        batch = []
        for candidate in self._stream:
            if candidate is not None:
                batch.append(candidate)
            if batch and (candidate is None or not has_room(candidate)):
                break
        return batch

    def reject(self, candidate: Candidate) -> None:
        key = candidate.labels, candidate.edges
        del self._alive[_size(key)][key]

    def _candidates(self, single_edges: Iterable[Edge]) -> Iterator[Candidate | None]:
        """None marks where the verdicts so far are needed."""
        yield from self._admitted(
            ((one, other), [(0, 1, label)]) for one, other, label in single_edges
        )
        yield None
        for labels, ((start, end, label),) in self._alive[2, 1]:
            self._joins[labels[start]].setdefault(labels[end], set()).add((label, True))
            reverse = label, not self._directed
            self._joins[labels[end]].setdefault(labels[start], set()).add(reverse)
        for vertices in range(2, self._query.max_vertices + 1):
            for size in [size for size in self._alive if size[0] < vertices - 1]:
                del self._alive[size]
            yield from self._of_size(vertices)

    def _of_size(self, vertices: int) -> Iterator[Candidate | None]:
        smaller = [edges for (size, edges), keys in self._alive.items() if keys and size < vertices]
        first = max(2, vertices - 1)
        for edges in range(first, (self._query.max_edges or 2**31) + 1):
            bases = list(self._alive[vertices, edges - 1])
            if not bases and edges - 1 > max(smaller, default=0):
                break
            forward = map(self._forward, self._alive[vertices - 1, edges - 1])
            children = itertools.chain(*forward, *map(self._backward, bases))
            yield from self._admitted(children)
            # On two vertices no smaller pattern would hold the guessing in check.
            if vertices == 2 or (edges - first + 1) % self._together == 0:
                yield None
        yield None

    def _forward(self, key: Key) -> Iterator[tuple[Sequence[int], list[Edge]]]:
        labels, edges = key
        for start in set(_native.canonical_order(labels, edges, self._directed)[1]):
            for other, joins in self._joins[labels[start]].items():
                if labels.count(other) < (self._query.max_label_repeats or len(labels) + 1):
                    for join in joins:
                        yield (*labels, other), [*edges, _edge(start, len(labels), *join)]

    def _backward(self, key: Key) -> Iterator[tuple[Sequence[int], list[Edge]]]:
        labels, edges = key
        for start, end in itertools.combinations(range(len(labels)), 2):
            for join in self._joins[labels[start]].get(labels[end], ()):
                if (edge := _edge(start, end, *join)) not in edges:
                    yield labels, [*edges, edge]

    def _admitted(
        self, children: Iterable[tuple[Sequence[int], list[Edge]]]
    ) -> Iterator[Candidate]:
        seen = set()
        for labels, edges in children:
            key, _, orbits = self._canonical(labels, edges)
            if key in seen:
                continue
            seen.add(key)
            if (inside := self._inside(key)) is not None:
                number = self._alive[_size(key)][key] = next(self._numbers)
                yield Candidate(number, *key, orbits, inside)

    def _inside(self, key: Key) -> list[tuple[int, list[int]]] | None:
        """The connected patterns left by removing a vertex or an edge. None if one is ruled out."""
        labels, edges = key
        everyone = list(range(len(labels)))
        parts = [
            ([*everyone[:gone], -1, *everyone[gone:-1]], [e for e in edges if gone not in e[:2]])
            for gone in (everyone if len(labels) > 2 else ())
        ]
        if len(edges) >= len(labels):
            parts += ((everyone, [e for e in edges if e != gone]) for gone in edges)
        found = []
        for places, kept in parts:
            if _is_connected(max(places) + 1, kept):
                part, positions, _ = self._canonical(
                    [label for label, place in zip(labels, places, strict=True) if place >= 0],
                    [(places[start], places[end], label) for start, end, label in kept],
                )
                if (number := self._alive[_size(part)].get(part)) is None:
                    return None
                found.append((number, [positions[place] if place >= 0 else -1 for place in places]))
        return found

    def _canonical(
        self, labels: Sequence[int], edges: list[Edge]
    ) -> tuple[Key, list[int], list[int]]:
        positions, orbits = _native.canonical_order(labels, edges, self._directed)
        moved = ((positions[start], positions[end], label) for start, end, label in edges)
        moved = (_edge(*edge, self._directed or edge[0] < edge[1]) for edge in moved)
        return (tuple(sorted(labels)), tuple(sorted(moved))), positions, orbits


def _edge(start: int, end: int, label: int, is_forward: bool) -> Edge:
    return (start, end, label) if is_forward else (end, start, label)


def _size(key: Key) -> tuple[int, int]:
    return len(key[0]), len(key[1])


def _is_connected(vertices: int, edges: list[Edge]) -> bool:
    pairs = [1 << start | 1 << end for start, end, _ in edges]
    reached, before = pairs[0] if pairs else 0, 0
    while reached != before:
        before = reached
        for pair in pairs:
            if pair & reached:
                reached |= pair
    return reached.bit_count() == vertices
