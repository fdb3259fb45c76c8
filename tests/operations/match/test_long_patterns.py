"""Domains that take sweeps, nogoods and blocks, against igraph's subgraph search."""

import random
from functools import cache, partial

import igraph
import networkx as nx
import pytest

import asyncfsm
from asyncfsm.operations.match import matching
from asyncfsm.operations.mine.settings import Efforts, MinerSettings
from tests.operations.inline import run_inline


def chain_of_pockets(chance):
    """Dense parts of a few vertices, most of which hang together by one of them."""
    graph = nx.empty_graph(1)
    for _ in range(3):
        size, first = chance.randint(5, 9), len(graph)
        pocket = nx.gnm_random_graph(size, size + chance.randint(2, 8), chance.randrange(10**6))
        names = [chance.randrange(first), *range(first, first + size - 1)]
        graph.add_nodes_from(names)
        graph.add_edges_from((names[one], names[other]) for one, other in pocket.edges)
    if chance.random() < 0.5:
        graph.add_edge(*chance.sample(list(graph), 2))
    return graph


def long_pattern(chance):
    """A path or a cycle, with tails or a chord."""
    pattern = chance.choice([nx.path_graph, nx.cycle_graph])(chance.randint(8, 10))
    for _ in range(chance.choice([0, 0, 1, 3])):
        pattern.add_edge(chance.randrange(len(pattern)), len(pattern))
    if chance.random() < 0.2:
        pattern.add_edge(*chance.sample(list(pattern), 2))
    return pattern


def true_domains(graph, pattern, induced=False):
    large, small = (igraph.Graph(len(it), it.edges, it.is_directed()) for it in (graph, pattern))
    alike = [
        [at for at in graph if graph.nodes[at]["label"] == pattern.nodes[vertex]["label"]]
        for vertex in range(len(pattern))
    ]
    domains = [set() for _ in pattern]
    for vertex, choices in enumerate(alike):
        for root in set(choices) - domains[vertex]:
            fixed = [*alike[:vertex], [root], *alike[vertex + 1 :]]
            is_found, images = large.subisomorphic_lad(small, fixed, induced, return_mapping=True)
            for domain, image in zip(domains, images, strict=True) if is_found else ():
                domain.add(image)
    return domains


def found_domains(graph, pattern, folder, induced=False, **how):
    link = "-->" if graph.is_directed() else "--"
    text = ", ".join(
        link.join(f"(v{end}:{pattern.nodes[end]['label']})" for end in edge)
        for edge in pattern.edges
    )
    query = {"pattern": text, "domains": True, "induced": induced}
    [record] = run_inline(asyncfsm.Graph.from_networkx(graph), folder, query, "match", **how)
    found = dict(zip(record["names"], record["domains"], strict=True))
    return [set(map(int, found[f"v{vertex}"])) for vertex in range(len(pattern))]


def paint(graph, chance, labels):
    nx.set_node_attributes(graph, {vertex: chance.choice(labels) for vertex in graph}, "label")
    return graph


def with_arrows(graph, chance, mutual):
    """A mutual pair is matched through a bundle."""
    arrows = graph.to_directed()
    one_way = [edge for edge in graph.edges if chance.random() > mutual]
    arrows.remove_edges_from(chance.sample(edge, 2) for edge in one_way)
    return arrows


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["plain", "induced", "directed"])
def test_long_patterns_in_dense_pockets(kind, seed, tmp_path, monkeypatch):
    chance, occurring = random.Random(seed), 0
    hasty = partial(MinerSettings, efforts=Efforts(plain=[2, 40, 150, 10][seed]))
    monkeypatch.setattr(matching, "MinerSettings", hasty)
    for _ in range(15):
        labels = chance.choice(["A", "A", "AAAAAAB"])
        graph = paint(chain_of_pockets(chance), chance, labels)
        pattern = paint(long_pattern(chance), chance, labels)
        if kind == "directed":
            graph, pattern = with_arrows(graph, chance, 0.6), with_arrows(pattern, chance, 0.3)
        if kind == "induced":
            graph.remove_edges_from(chance.sample(list(graph.edges), len(graph) // 3))
        expected = true_domains(graph, pattern, kind == "induced")
        assert found_domains(graph, pattern, tmp_path, kind == "induced") == expected
        occurring += bool(expected[0])
    assert 0 < occurring < 15


@pytest.mark.parametrize("length", [11, 12, 13])
def test_a_cycle_fits_a_pocket_of_its_own_size_and_no_smaller(length, tmp_path, monkeypatch):
    monkeypatch.setattr(matching, "MinerSettings", partial(MinerSettings, efforts=Efforts(plain=2)))
    chance, graph = random.Random(), nx.lollipop_graph(12, 5)
    pattern = paint(nx.cycle_graph(length), chance, "A")
    expected = set(range(12)) if length <= 12 else set()
    assert found_domains(paint(graph, chance, "A"), pattern, tmp_path) == [expected] * length


@cache
def small_patterns():
    chance = random.Random(1)
    graph = paint(nx.powerlaw_cluster_graph(320, 2, 0.3, seed=1), chance, "A")
    graph.remove_edges_from(chance.sample(list(graph.edges), 180))
    shapes = nx.bull_graph(), nx.cycle_graph(4), nx.path_graph(4), nx.diamond_graph()
    return graph, [(paint(shape, chance, "A"), true_domains(graph, shape)) for shape in shapes]


@pytest.mark.parametrize(
    ("spare", "isolated"),
    [(0, 0), (1 << 28, 4000), (1 << 28, 0)],
    ids=["rows", "too sparse for matrices", "matrices"],
)
def test_small_patterns_in_many_lanes(spare, isolated, tmp_path, vectors):
    graph, answers = small_patterns()
    graph = paint(nx.disjoint_union(graph, nx.empty_graph(isolated)), random.Random(), "A")
    for pattern, expected in answers:
        assert all(expected)
        assert found_domains(graph, pattern, tmp_path, spare=spare) == expected


def test_leaves_of_more_stems_than_have_witnesses(tmp_path):
    """Only the ends of the longer paths can be the ends of a path of four vertices."""
    starts, path = range(0, 7 * 70_000, 7), tmp_path / "paths.txt"
    steps = (0, 1, 2, 4, 5)
    path.write_text("".join(f"{at + step} {at + step + 1}\n" for at in starts for step in steps))
    graph, query = asyncfsm.read_graph(path), {"pattern": "(a)--(b)--(c)--(d)"}
    [record] = run_inline(graph, tmp_path, query, "match")
    assert record["domain_sizes"] == [2 * len(starts)] * 4


@pytest.mark.parametrize(("many", "few"), ["BZ", "ZB"])
def test_parallel_edges_between_labels_that_have_none(many, few, tmp_path):
    lines = [f"v {at} {many}" for at in range(3000)] + ["v few " + few, "v hub C"]
    lines += [f"e hub {at} x" for at in range(3000)] + ["e hub few y"]
    (path := tmp_path / "apart.lg").write_text("\n".join(lines))
    query = {"pattern": f"(c:C)-[:x]-(b:{many})-[:x]-(t:{few}), (b)-[:y]-(t)"}
    assert run_inline(asyncfsm.read_graph(path), tmp_path, query, "match")[0]["support"] == 0
