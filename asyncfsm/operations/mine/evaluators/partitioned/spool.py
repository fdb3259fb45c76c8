"""Splits a graph's file into partitions as it is read, on the coordinator's disk.

The edges pass through a chunk at a time. Only the table of vertex ids stays in memory, and after
reading only four bytes a vertex. The files remain, so that a lost partition can be sent again.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from asyncfsm.errors import InputError
from asyncfsm.graph.draft import Draft
from asyncfsm.graph.file import counted
from asyncfsm.graph.read import fill
from asyncfsm.kernel import _native
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.settings import threshold_of
from asyncfsm.pattern.shape import Label
from asyncfsm.pattern.text import NO_GAPS, Gaps
from asyncfsm.query.read_options import ReadOptions

_ARCS_IN_A_CHUNK = 1 << 17
_ARC_BYTES = 12

Codes = NDArray[np.uint32]


class Spool:
    def __init__(self, folder: Path, count: int, options: ReadOptions) -> None:
        self.count = count
        self.directed = options.directed
        self.arc_counts = [0] * count
        self.vertex_count = self.self_loops = 0
        self.threshold = 1.0
        self.gaps = NO_GAPS
        self._notes: list[str] = []
        self._unlabelled_edges = 0
        # Both by code, in the order of their texts. Vertex labels that are too rare to occur in a
        # pattern share one code, after the last of these.
        self.vertex_labels: list[Label] = []
        self.edge_labels: list[Label] = []
        self.label_starts: list[int] = []
        self._paths = [folder / f"partition-{number}" for number in range(count)]
        self._options = options
        self._vertices: Codes = np.empty(0, np.uint32)
        self._kinds: Codes = np.empty(0, np.uint32)

    def read(self, path: str, query: MineQuery) -> "Spool":
        draft = Draft(self._options)
        builder = draft.builder
        draft.after_chunk = lambda: self._take(builder)
        fill(draft, path)
        self._notes = draft.notes_and_hints()
        self._take(builder)
        self.directed = builder.directed
        packed, vertex_texts, edge_texts, self.self_loops = _native.take_labels(builder)
        _require(vertex_texts, query.require_label + query.exclude_label, "vertex")
        _require(edge_texts, query.require_edge_label + query.exclude_edge_label, "edge")
        labels = np.frombuffer(packed, np.uint32)
        self.vertex_count = len(labels)
        self.threshold = threshold_of(query, cast(Any, self))

        sizes = np.bincount(labels, minlength=len(vertex_texts))
        edges = sum(self.arc_counts) // 2
        self.gaps = Gaps(bool(0 < sizes[0] < len(labels)), 0 < self._unlabelled_edges < edges)
        common = [int(code) for code in np.flatnonzero(sizes >= self.threshold * (1 - 1e-9))]
        self.vertex_labels, label_codes = _sorted_codes(vertex_texts, common)
        self.edge_labels, edge_codes = _sorted_codes(edge_texts, range(len(edge_texts)))
        self._kinds = np.stack([2 * edge_codes, 2 * edge_codes + self.directed], axis=1).ravel()
        self._number(label_codes[labels])
        return self

    def notes_with(self, repeats: int) -> list[str]:
        changes = [f"collapsed {counted(repeats, 'repeated edge')}"] if repeats else []
        changes += [f"dropped {counted(self.self_loops, 'self-loop')}"] if self.self_loops else []
        return list(filter(None, [" and ".join(changes), *self._notes]))

    def chunks(self, number: int) -> Iterator[bytes]:
        """One partition's arcs, in the kernel's terms."""
        for first in range(0, self.arc_counts[number], _ARCS_IN_A_CHUNK):
            count, offset = 3 * _ARCS_IN_A_CHUNK, _ARC_BYTES * first
            arcs = np.fromfile(self._paths[number], np.uint32, count, offset=offset).reshape(-1, 3)
            for column, final in enumerate((self._vertices, self._kinds, self._vertices)):
                arcs[:, column] = final[arcs[:, column]]
            yield arcs.tobytes()

    def bytes_of(self, number: int) -> tuple[int, int]:
        """What a partition holds on its worker, and how much more while it loads."""
        arcs = self.arc_counts[number]
        return 8 * arcs + 8 * self.label_starts[-1], _ARC_BYTES * arcs

    def _take(self, builder: _native.Builder) -> None:
        start, end, label = np.frombuffer(_native.take_edges(builder), np.uint32).reshape(-1, 3).T
        self._unlabelled_edges += int(np.count_nonzero(label == 0))
        forward, backward = (start, 2 * label, end), (end, 2 * label + 1, start)
        arcs = np.concatenate([np.stack(forward, axis=1), np.stack(backward, axis=1)])
        owners = self._owners(arcs[:, 0])
        ends = np.cumsum(np.bincount(owners, minlength=self.count))
        for number, own in enumerate(np.split(arcs[owners.argsort(kind="stable")], ends[:-1])):
            with self._paths[number].open("ab") as file:
                file.write(own.tobytes())
            self.arc_counts[number] += len(own)

    def _owners(self, codes: Codes) -> NDArray[np.uint16]:
        hashes = (codes * np.uint32(0x9E3779B1)) >> np.uint32(16)
        return ((hashes * np.uint32(self.count)) >> np.uint32(16)).astype(np.uint16)

    def _number(self, labels: Codes) -> None:
        """Give each vertex its slot, as kernel/partition/partition.hpp describes."""
        owners = self._owners(np.arange(len(labels), dtype=np.uint32))
        label_count = len(self.vertex_labels) + 1
        sizes = [
            np.bincount(labels[owners == at], minlength=label_count) for at in range(self.count)
        ]
        starts = np.concatenate([[0], np.cumsum(np.max(sizes, axis=0) // 64 * 64 + 64)])
        shift = (self.count - 1).bit_length()
        if int(starts[-1]) << shift >= 2**32:
            raise InputError(f"the graph has too many vertices for {self.count} partitions")
        self.label_starts = starts.tolist()
        self._vertices = np.empty(len(labels), np.uint32)
        for number, size in enumerate(sizes):
            own = np.flatnonzero(owners == number)
            own = own[labels[own].argsort(kind="stable")]
            slots = np.arange(len(own)) + np.repeat(starts[:-1] - (np.cumsum(size) - size), size)
            self._vertices[own] = slots << shift | number


def _sorted_codes(texts: list[Label], kept: Sequence[int]) -> tuple[list[Label], Codes]:
    """The texts that are kept, in order, and the new code of every text."""
    order = sorted(kept, key=lambda code: (texts[code] is not None, texts[code] or ""))
    codes = np.full(len(texts), len(order), np.uint32)
    codes[order] = np.arange(len(order))
    return [texts[code] for code in order], codes


def _require(known: list[Label], named: tuple[str, ...], noun: str) -> None:
    for text in named:
        if text not in known:
            raise InputError(f"no {noun} of the graph has the label {text!r}")
