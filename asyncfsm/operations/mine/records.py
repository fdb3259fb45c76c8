"""Turns frequent patterns into record bodies, in the task that found them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import starmap
from typing import Any

import orjson

from asyncfsm.graph.file import GraphFile
from asyncfsm.kernel import _native
from asyncfsm.operations.mine.settings import MinerSettings
from asyncfsm.pattern.shape import Edge, Shape
from asyncfsm.pattern.text import MixedLabels, describe
from asyncfsm.query.measures import MEASURES

Interval = tuple[float, float]
CodedEdges = tuple[tuple[int, int, int], ...]


class RecordWriter:
    def __init__(self, graph: GraphFile, settings: MinerSettings, miner: _native.Miner) -> None:
        self._graph = graph
        self._settings = settings
        self._miner = miner
        self._mixed = MixedLabels(*graph.mixed_labels)
        self._label = lru_cache(maxsize=1024)(graph.vertex_labels.__getitem__)

        @lru_cache(maxsize=1024)
        def spell_edge(start: int, end: int, label: int) -> Edge:
            return start, end, graph.edge_labels[label]

        self._spell_edge = spell_edge
        self._has_filters = (
            settings.min_vertices > 2
            or settings.min_edges > 1
            or settings.min_cycles > 0
            or bool(settings.required_labels or settings.required_edge_labels)
        )

    def is_wanted(self, labels: tuple[int, ...], edges: CodedEdges) -> bool:
        settings = self._settings
        return (
            len(labels) >= settings.min_vertices
            and len(edges) >= max(settings.min_edges, len(labels) - 1 + settings.min_cycles)
            and set(settings.required_labels) <= set(labels)
            and set(settings.required_edge_labels) <= {label for _, _, label in edges}
        )

    def describe(self, labels: tuple[int, ...], edges: CodedEdges) -> dict[str, Any]:
        spelled = [*map(self._label, labels)], [*starmap(self._spell_edge, edges)]
        return describe(Shape(*spelled, self._graph.directed), self._mixed)

    def write(
        self, entries: bytes, intervals: Sequence[Interval]
    ) -> tuple[list[bytes], float, int]:
        """A body for each entry (empty if unwanted), the best support and the most vertices."""
        bodies = []
        settings = self._settings
        patterns = _native.read_entries(entries)
        for number, (labels, edges, support, sizes, offset) in enumerate(patterns):
            if self._has_filters and not self.is_wanted(labels, edges):
                bodies.append(b"")
                continue
            fields = self.describe(labels, edges)
            if settings.sampling:
                fields |= self._estimate(support, *intervals[number])
            else:
                fields["support"] = plain_number(support)
                fields["domain_sizes"] = sizes
                fields["exact"] = not settings.lazy
            if settings.domains:
                fields["domains"] = self._domains(labels, entries, offset)
            bodies.append(orjson.dumps(fields))
        best_support = max([pattern[2] for pattern in patterns], default=0)
        return bodies, best_support, max([len(pattern[0]) for pattern in patterns], default=0)

    def _estimate(self, support: float, low: float, high: float) -> dict[str, Any]:
        low, high = _native.rounded(low), _native.rounded(high)
        if MEASURES[self._settings.measure].is_whole:
            support, low, high = round(support), math.floor(low), math.ceil(high)
        return {"support": support, "interval": (low, high), "exact": False}

    def _domains(self, labels: tuple[int, ...], entries: bytes, offset: int) -> list[Any]:
        domains = (self._miner.domain(entries, offset, vertex) for vertex in range(len(labels)))
        return [
            orjson.Fragment(id_list(self._graph, *each))
            for each in zip(labels, domains, strict=True)
        ]


def id_list(graph: GraphFile, label: int, domain: list[int]) -> bytes:
    """A domain as JSON. Shorter ids go first, which puts numbers in their order."""
    return orjson.dumps(sorted(sorted(graph.vertex_ids(label, domain)), key=len))


def plain_number(support: float) -> float:
    """Whole supports are written without a decimal point."""
    return int(support) if support.is_integer() else support
