"""A concrete pattern, its canonical form and its id."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import NamedTuple

import orjson

from asyncfsm.kernel import _native

Label = str | None
Edge = tuple[int, int, Label]


class Shape(NamedTuple):
    """Labelled vertices, and edges as (from, to, label). A label of None is a missing one."""

    vertices: Sequence[Label]
    edges: Sequence[Edge]
    directed: bool = False

    def canonical(self) -> "Shape":
        """The one numbering that all isomorphic shapes share."""
        return self.renumbered(self.canonical_order()[0])

    def canonical_order(self) -> tuple[list[int], list[int]]:
        """Each vertex's canonical position, and for each position the lowest one in its orbit."""
        vertex_codes = _codes(self.vertices)
        edge_codes = _codes(label for _, _, label in self.edges)
        return _native.canonical_order(
            [vertex_codes[label] for label in self.vertices],
            [(start, end, edge_codes[label]) for start, end, label in self.edges],
            self.directed,
        )

    def renumbered(self, positions: Sequence[int]) -> "Shape":
        labels = dict(zip(positions, self.vertices, strict=True))
        edges = []
        for start, end, label in self.edges:
            ends = positions[start], positions[end]
            start, end = ends if self.directed else sorted(ends)
            edges.append((start, end, label))
        edges.sort(key=lambda edge: (edge[0], edge[1], label_order(edge[2])))
        return Shape(tuple(labels[at] for at in range(len(labels))), tuple(edges), self.directed)

    def id(self) -> str:
        """The id of a canonical shape: the same in every graph, run and release."""
        form = orjson.dumps((self.vertices, self.edges, self.directed))
        return blake2b(form, digest_size=8).hexdigest()


def label_order(label: Label) -> tuple[bool, str]:
    """The sort key of labels: the missing label first, and then by text."""
    return label is not None, label or ""


def _codes(labels: Iterable[Label]) -> dict[Label, int]:
    return {label: code for code, label in enumerate(sorted(set(labels), key=label_order))}
