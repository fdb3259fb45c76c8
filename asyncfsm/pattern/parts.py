"""The parts of a shape, and the ways in which one shape lies in another."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from asyncfsm.pattern.label_cache import label_cache
from asyncfsm.pattern.shape import Edge, Label, Shape

# The edges from one vertex to another: each one's label, and whether it points back.
Bundle = frozenset[tuple[Label, bool]]
BundleTest = Callable[[Bundle, Bundle], bool]


class Part(NamedTuple):
    """Some of a shape's edges, with their ends."""

    shape: Shape  # canonical
    positions: dict[int, int]  # where the vertices of the whole went


def _labels_of(shape: Shape) -> list[Label]:
    return [*shape.vertices, *[edge[2] for edge in shape.edges]]


@label_cache(4096, _labels_of)
def bundles(shape: Shape) -> list[dict[int, Bundle]]:
    """For each vertex, its neighbours and the edges to each."""
    around: list[dict[int, Bundle]] = [{} for _ in shape.vertices]
    for start, end, label in shape.edges:
        for one, other, is_back in (start, end, False), (end, start, shape.directed):
            around[one][other] = around[one].get(other, frozenset()) | {(label, is_back)}
    return around


def leaves(shape: Shape) -> list[int]:
    """The vertices that have a single neighbour."""
    return [vertex for vertex, around in enumerate(bundles(shape)) if len(around) == 1]


def pair_count(shape: Shape) -> int:
    return sum(map(len, bundles(shape))) // 2


def part_of(shape: Shape, edges: Sequence[Edge]) -> Part:
    kept = {vertex: at for at, vertex in enumerate({end for edge in edges for end in edge[:2]})}
    rest = Shape(
        [shape.vertices[vertex] for vertex in kept],
        [(kept[start], kept[end], label) for start, end, label in edges],
        shape.directed,
    )
    order, _ = rest.canonical_order()
    return Part(rest.renumbered(order), {vertex: order[at] for vertex, at in kept.items()})


def _reached(start: int, arcs: Sequence[Sequence[Any]]) -> set[int]:
    reached = {start}
    while more := {arc[1] for arc in arcs if arc[0] in reached} - reached:
        reached |= more
    return reached


def _are_connected(edges: Sequence[Edge]) -> bool:
    arcs = [arc for start, end, _ in edges for arc in ((start, end), (end, start))]
    return _reached(edges[0][0], arcs) == {start for start, _ in arcs}


def parts(shape: Shape) -> Iterator[tuple[Edge, Part]]:
    """Each edge that leaves a connected part behind, and that part."""
    for edge in shape.edges:
        edges = [other for other in shape.edges if other != edge]
        if edges and _are_connected(edges):
            yield edge, part_of(shape, edges)


def has_cut_vertex(shape: Shape) -> bool:
    """Whether a shape without leaves falls apart when one vertex is taken away."""
    rests = ([e for e in shape.edges if at not in e[:2]] for at in range(len(shape.vertices)))
    return any(edges and not _are_connected(edges) for edges in rests)


def is_shortcut(edge: Edge, shape: Shape) -> bool:
    """Whether other edges lead from its start to its end too, each in its own direction."""
    others = [other for other in shape.edges if other != edge]
    return shape.directed and edge[1] in _reached(edge[0], others)


def placements(
    part: Shape, whole: Shape, fits: BundleTest = frozenset.issubset, *, chordless: bool = False
) -> Iterator[Mapping[int, int]]:
    """The one-to-one maps of `part` into `whole` that keep labels, and under which bundles fit.

    If `chordless`, vertices that are not neighbours in the part must not be so in the whole.
    """
    own, other = bundles(part), bundles(whole)
    order = [0]
    for vertex in order:
        order += [each for each in own[vertex] if each not in order]

    def agrees(vertex: int, image: int, placed: Mapping[int, int]) -> bool:
        for earlier, its_image in placed.items():
            wanted, present = own[vertex].get(earlier), other[image].get(its_image)
            if not (present and fits(wanted, present) if wanted else not (chordless and present)):
                return False
        return image not in placed.values()

    def extend(placed: dict[int, int]) -> Iterator[dict[int, int]]:
        if len(placed) == len(order):
            yield placed
            return
        vertex = order[len(placed)]
        for image, label in enumerate(whole.vertices):
            if label == part.vertices[vertex] and agrees(vertex, image, placed):
                yield from extend(placed | {vertex: image})

    return extend({})


@label_cache(4096, _labels_of)
def symmetry_count(shape: Shape) -> int:
    """How many embeddings each copy of a canonical shape has."""
    if len(set(shape.canonical_order()[1])) == len(shape.vertices):
        return 1
    return sum(1 for _ in placements(shape, shape))
