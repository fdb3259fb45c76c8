"""The shapes that a query asks about, each as a sum of motif counts."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

from asyncfsm.graph.file import GraphFile
from asyncfsm.operations.count import CountQuery
from asyncfsm.operations.count.algebra import Terms, in_any_position, symmetric_positions
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.motif import (
    EDGE,
    NO_EDGE,
    Label,
    Motif,
    automorphism_count,
    canonical,
    components,
    neighbourhoods,
)
from asyncfsm.operations.count.plan import Plan
from asyncfsm.operations.count.planner import Planner
from asyncfsm.operations.count.views import ViewList
from asyncfsm.operations.count.wanted import WantedPattern
from asyncfsm.pattern.shape import Shape
from asyncfsm.pattern.text import describe


class Target(NamedTuple):
    """One result: the weighted sum of the counts of `terms`, over `symmetries`."""

    fields: dict[str, Any]
    terms: Terms
    symmetries: int
    plan: Plan | None = None  # where there is no choice of plans


class Question:
    """Raises InputError for a query that makes no sense on the graph."""

    def __init__(self, graph: GraphFile, query: CountQuery) -> None:
        self._graph = graph
        self._query = query
        self._wanted = None if query.pattern is None else WantedPattern(graph, query)
        self._is_induced = query.induced or bool(query.motifs or query.pseudo_clique)
        self.views = self._wanted.views if self._wanted else ViewList(graph)
        if self._wanted:
            self._wanted.check_positions()
            self.size = len(self._wanted.template.vertices)
        else:
            self.size = query.motifs or query.cycle or query.clique or query.pseudo_clique or 0

    def targets(self, model: CostModel) -> list[Target]:
        """The densest first: the others are built on them."""
        views = model.views
        if not self._wanted:
            return [self._plain_target(motif) for motif in self._shapes(views.everyone)]
        fields = self._wanted.fields() | {"induced": self._is_induced}
        parallel_edges = views.native.arc_count(0) < 2 * self._graph.edge_count
        if not (motif := self._wanted.motif(parallel_edges=parallel_edges)):
            return [Target(fields, {}, 1)]
        skeleton = self._wanted.skeleton()
        positions, symmetries = symmetric_positions(motif, skeleton), automorphism_count(skeleton)
        if (terms := in_any_position(positions)) is not None:
            return [Target(fields, terms, symmetries)]
        if self._is_induced:
            skeleton = skeleton.linked(skeleton.gaps(), NO_EDGE, NO_EDGE)
        plan = Planner(model, self.size).testing(skeleton, positions)
        return [Target(fields, {skeleton: 1}, symmetries, plan)]

    def _shapes(self, everyone: Label) -> Iterator[Motif]:
        query, size = self._query, self.size
        empty = Motif((everyone,) * size, ((0,) * size,) * size)
        if query.cycle:
            yield empty.linked([(at, (at + 1) % size) for at in range(size)], EDGE, EDGE)
            return
        missing = 1 if query.missing is None else query.missing
        layer = [empty.linked(empty.pairs(), EDGE, EDGE)]
        for _ in range(size * size if query.motifs else missing if query.pseudo_clique else 0):
            yield from layer
            layer = sorted({canonical(each) for motif in layer for each in _sparser(motif)})
        yield from layer

    def _plain_target(self, motif: Motif) -> Target:
        edges = [(start, end, None) for start, end in motif.pairs() if motif.links[start][end]]
        fields = describe(Shape([None] * motif.size, edges).canonical())
        asked = motif.linked(motif.gaps(), NO_EDGE, NO_EDGE) if self._is_induced else motif
        terms = {canonical(asked): 1} if self._graph.edge_count else {}
        return Target(fields | {"induced": self._is_induced}, terms, automorphism_count(motif))


def _sparser(motif: Motif) -> Iterator[Motif]:
    """With one edge less, and still connected."""
    for start, end in combinations(range(motif.size), 2):
        if motif.links[start][end]:
            links = list(map(list, motif.links))
            links[start][end] = links[end][start] = 0
            sparser = Motif(motif.labels, tuple(map(tuple, links)))
            if len(components(neighbourhoods(sparser), (1 << motif.size) - 1)) == 1:
                yield sparser
