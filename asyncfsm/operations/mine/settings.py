"""A query in the kernel's terms: label codes, a numeric threshold and the passes of a check."""

import math
from typing import NamedTuple

from asyncfsm.errors import InputError
from asyncfsm.graph.file import GraphFile, Labels
from asyncfsm.kernel import _native
from asyncfsm.operations.mine import FrequencyQuery
from asyncfsm.query.fields import MOST_VERTICES


class Efforts(NamedTuple):
    """How much work, in the kernel's steps, one vertex gets before it is postponed."""

    plain: int = 2_000  # before its search turns to filtering and splitting
    patient: int = 200_000  # in the second pass; the third has no limit
    longest_round: int = 4_000_000  # a few milliseconds, so that slices hold on any graph

    def passes(self) -> list[tuple[int, bool]]:
        """First decide whether the pattern is frequent, then complete its domains."""
        deciding = [(self.plain, True), (self.patient, True), (_native.ENDLESS, True)]
        return [*deciding, (self.plain, False), (_native.ENDLESS, False)]


EFFORTS = Efforts()
NO_EDGE_LIMIT = 2**31
_USUAL_VERTICES = 8  # Memory is planned for patterns of up to this size.


class Sampling(NamedTuple):
    """kernel/domains/sampler.hpp explains these."""

    seed: int
    least_samples: int
    most_hits: int
    sample_effort: int
    candidate_effort: int
    widths: tuple[float, ...]
    keeps_rejected: bool  # a plan also wants to know why a candidate will fail


class Rules(NamedTuple):
    """What every task of a job needs to know. The defaults restrict nothing."""

    fraction: bool = False
    lazy: bool = False
    efforts: Efforts = EFFORTS
    covers: str = "NONE"  # a member of _native.Covers
    min_vertices: int = 2
    max_vertices: int = MOST_VERTICES
    min_edges: int = 1
    max_edges: int = NO_EDGE_LIMIT
    max_label_repeats: int = MOST_VERTICES
    excluded_labels: tuple[int, ...] = ()
    excluded_edge_labels: tuple[int, ...] = ()
    required_labels: tuple[int, ...] = ()
    required_edge_labels: tuple[int, ...] = ()
    examples: int = 0
    domains: bool = False
    sampling: Sampling | None = None

    def make_miner(self, graph: GraphFile) -> _native.Miner:
        miner = _native.Miner(
            graph.native,
            fraction=self.fraction,
            lazy=self.lazy,
            passes=self.efforts.passes(),
            plain_effort=self.efforts.plain,
            longest_round=self.efforts.longest_round,
            covers=_native.Covers[self.covers],
            max_vertices=self.max_vertices,
            max_edges=self.max_edges,
            max_label_repeats=self.max_label_repeats,
            excluded_labels=self.excluded_labels,
            excluded_edge_labels=self.excluded_edge_labels,
            required_labels=self.required_labels,
            required_edge_labels=self.required_edge_labels,
        )
        if self.sampling:
            miner.use_sampling(*self.sampling)
        return miner


def rules_of(query: FrequencyQuery, graph: GraphFile) -> Rules:
    required = _codes(graph.vertex_labels, query.require_label, "vertex")
    return Rules(
        fraction=query.measure == "fraction",
        efforts=EFFORTS,
        min_vertices=query.min_vertices,
        max_vertices=query.max_vertices,
        min_edges=query.min_edges,
        max_edges=min(query.max_edges or NO_EDGE_LIMIT, NO_EDGE_LIMIT),
        max_label_repeats=min(query.max_label_repeats or MOST_VERTICES, MOST_VERTICES),
        excluded_labels=_codes(graph.vertex_labels, query.exclude_label, "vertex"),
        excluded_edge_labels=_codes(graph.edge_labels, query.exclude_edge_label, "edge"),
        required_labels=tuple(sorted(required, key=lambda code: graph.label_sizes[code])),
        required_edge_labels=_codes(graph.edge_labels, query.require_edge_label, "edge"),
    )


def threshold_of(query: FrequencyQuery, graph: GraphFile) -> float:
    """The least support that counts. Without one, the least that a pattern can have."""
    if query.min_support is None:
        return 1 / (graph.vertex_count + 1) if query.measure == "fraction" else 1
    if not isinstance(query.min_support, str):
        return query.min_support
    from fractions import Fraction

    share = Fraction(query.min_support.removesuffix("%")) * graph.vertex_count / 100
    return float(share) if query.measure == "fraction" else max(1, math.ceil(share))


def working_bytes(rules: Rules, graph: GraphFile, threshold: float) -> int:
    """What a worker needs for one candidate, beyond the indexes that it can do without."""
    largest = max(graph.label_sizes, default=0)
    relations = graph.native.relation_count
    usual_size = min(rules.max_vertices, _USUAL_VERTICES)
    results = 6 << 20
    columns = 12 * rules.max_vertices * (largest // 8 + 64)  # each is copied on its way to a task
    rows = _row_bytes(rules, graph)
    extensions = 4 * relations
    if threshold < relations > 64:  # They are then indexed by vertex.
        extensions += 4 * graph.vertex_count + 8 * graph.edge_count
    label_pairs = min(len(graph.vertex_labels) ** 2, 2 * usual_size)
    weights = 8 * largest * (1 + label_pairs) if rules.fraction else 0
    if rules.fraction and (graph.directed or len(graph.edge_labels) > 1):
        weights += 16 * graph.edge_count
    listed = (100 + 40 * usual_size) * largest if rules.domains else 0
    return results + graph.vertex_count + columns + rows + extensions + weights + listed


def paging_bytes(rules: Rules, graph: GraphFile) -> int:
    """Copies of one candidate's relations, and the parts of the file that stay mapped."""
    size = min(rules.max_vertices, _USUAL_VERTICES)
    native = graph.native
    copies = native.bytes_of_largest(min(size * (size - 1), 2 * rules.max_edges) + 1)
    unused = native.arc_bytes + (0 if rules.examples or rules.domains else native.id_bytes)
    spare = 4 << 20  # The system maps up to 2M around what is touched, at either end of the file.
    return max(0, copies - _row_bytes(rules, graph)) + graph.nbytes - unused + spare


def _row_bytes(rules: Rules, graph: GraphFile) -> int:
    relations = min(graph.native.relation_count, 2 * min(rules.max_vertices, _USUAL_VERTICES))
    return 4 * max(graph.label_sizes, default=0) * relations


def _codes(labels: Labels, texts: tuple[str, ...], noun: str) -> tuple[int, ...]:
    codes = []
    for text in texts:
        if (code := labels.code(text)) is None:
            raise InputError(f"no {noun} of the graph has the label {text!r}")
        codes.append(code)
    return tuple(sorted(codes))
