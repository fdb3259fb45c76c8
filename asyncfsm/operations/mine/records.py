"""Turns frequent patterns into record bodies. It runs on the workers."""

import math
from functools import lru_cache
from typing import Any

import orjson

from asyncfsm.graph.file import GraphFile
from asyncfsm.kernel import _native
from asyncfsm.operations.mine.settings import Rules
from asyncfsm.pattern.shape import Edge, Shape
from asyncfsm.pattern.text import Gaps, describe

Interval = tuple[float, float]
CodedEdges = tuple[tuple[int, int, int], ...]


class RecordWriter:
    def __init__(self, graph: GraphFile, rules: Rules, miner: _native.Miner) -> None:
        self._graph = graph
        self._rules = rules
        self._miner = miner
        self._gaps = Gaps(*graph.gaps)
        self._label = lru_cache(maxsize=1024)(graph.vertex_labels.__getitem__)

        @lru_cache(maxsize=1024)
        def spell_edges(edges: CodedEdges) -> tuple[Edge, ...]:
            return tuple((start, end, graph.edge_labels[label]) for start, end, label in edges)

        self._spell_edges = spell_edges
        self._filters = (
            rules.min_vertices > 2
            or rules.min_edges > 1
            or bool(rules.required_labels or rules.required_edge_labels)
        )

    def is_wanted(self, labels: tuple[int, ...], edges: CodedEdges) -> bool:
        rules = self._rules
        return (
            len(labels) >= rules.min_vertices
            and len(edges) >= rules.min_edges
            and set(rules.required_labels) <= set(labels)
            and set(rules.required_edge_labels) <= {label for _, _, label in edges}
        )

    def describe(self, labels: tuple[int, ...], edges: CodedEdges) -> dict[str, Any]:
        shape = Shape([*map(self._label, labels)], self._spell_edges(edges), self._graph.directed)
        return describe(shape, self._gaps)

    def write(self, entries: bytes, intervals: list[Interval]) -> tuple[list[bytes], float, int]:
        """A body for each entry (empty if unwanted), the best support and the most vertices."""
        bodies = []
        rules = self._rules
        patterns = _native.read_entries(entries)
        for number, (labels, edges, support, sizes, offset) in enumerate(patterns):
            if self._filters and not self.is_wanted(labels, edges):
                bodies.append(b"")
                continue
            fields = self.describe(labels, edges)
            if rules.sampling:
                fields |= self._estimate(support, *intervals[number])
            else:
                fields["support"] = plain_number(support)
                fields["domain_sizes"] = sizes
                fields["exact"] = not rules.lazy
            if rules.examples:
                fields["examples"] = self._examples(labels, entries, offset)
            if rules.domains:
                fields["domains"] = self._domains(labels, entries, offset)
            bodies.append(orjson.dumps(fields))
        best_support = max([pattern[2] for pattern in patterns], default=0)
        return bodies, best_support, max([len(pattern[0]) for pattern in patterns], default=0)

    def _estimate(self, support: float, low: float, high: float) -> dict[str, Any]:
        if not self._rules.fraction:
            support, low, high = round(support), math.floor(low), math.ceil(high)
        return {"support": support, "interval": (low, high), "exact": False}

    def _examples(self, labels: tuple[int, ...], entries: bytes, offset: int) -> list[Any]:
        images = zip(*self._miner.examples(entries, offset, self._rules.examples), strict=True)
        return list(zip(*map(self._graph.vertex_ids, labels, images), strict=True))

    def _domains(self, labels: tuple[int, ...], entries: bytes, offset: int) -> list[Any]:
        domains = []
        for vertex, label in enumerate(labels):
            ids = self._graph.vertex_ids(label, self._miner.domain(entries, offset, vertex))
            # Shorter first puts numbers in their order, whatever the order of the file's lines.
            ids.sort()
            ids.sort(key=len)
            domains.append(orjson.Fragment(orjson.dumps(ids)))
        return domains


def plain_number(support: float) -> float:
    """Whole supports are written without a decimal point."""
    return int(support) if support.is_integer() else support
