import itertools
import random

import networkx
import pytest

from asyncfsm.drawing.layout import lay_out


def crossings(points, edges):
    """By solving for where each two segments meet."""
    count = 0
    for (a, b), (c, d) in itertools.combinations(edges, 2):
        first, second, gap = points[b] - points[a], points[d] - points[c], points[c] - points[a]
        determinant = first.real * second.imag - first.imag * second.real
        if len({a, b, c, d}) == 4 and abs(determinant) > 1e-9:
            along_first = (gap.real * second.imag - gap.imag * second.real) / determinant
            along_second = (gap.real * first.imag - gap.imag * first.real) / determinant
            count += 0 <= along_first <= 1 and 0 <= along_second <= 1
    return count


def laid_out(graph):
    order = list(graph)
    random.Random(len(order)).shuffle(order)
    edges = [(order.index(start), order.index(end)) for start, end in graph.edges]
    points = lay_out(len(order), edges)
    assert min(abs(a - b) for a, b in itertools.combinations(points, 2)) > 0.1
    return points, edges


def test_crossings_are_counted():
    assert crossings([0j, 1 + 0j, 1 + 1j, 1j], list(itertools.combinations(range(4), 2))) == 1


@pytest.mark.parametrize("family", [networkx.path_graph, networkx.cycle_graph, networkx.star_graph])
def test_paths_cycles_and_stars_have_no_crossings(family):
    for size in (*range(3, 13), 20, 31):
        assert crossings(*laid_out(family(size))) == 0


def test_trees_have_no_crossings():
    small = (tree for size in range(2, 10) for tree in networkx.nonisomorphic_trees(size))
    large = (networkx.random_labeled_tree(size, seed=size) for size in range(10, 33, 2))
    for tree in itertools.chain(small, large):
        assert crossings(*laid_out(tree)) == 0


def test_no_vertex_of_a_motif_lies_on_another_s_edge():
    motifs = [g for g in networkx.graph_atlas_g()[2:209] if networkx.is_connected(g)]
    assert len(motifs) == 1 + 2 + 6 + 21 + 112
    for points, edges in map(laid_out, motifs):
        for (start, end), (vertex, point) in itertools.product(edges, enumerate(points)):
            detour = abs(point - points[start]) + abs(point - points[end])
            assert vertex in (start, end) or detour > abs(points[start] - points[end]) + 0.01
