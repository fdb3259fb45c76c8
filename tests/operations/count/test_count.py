"""The whole operation, run in this process."""

import json
from itertools import combinations
from math import comb, inf

import anyio
import networkx
import pytest

import asyncfsm
from asyncfsm.operations.count import algebra, choose_plans, planner, program_run, stock_plans
from asyncfsm.operations.count.count_tasks import run_piece
from tests.operations.count.brute import (
    Asked,
    Sample,
    plain,
    plain_graph,
    random_case,
    subgraph_count,
)
from tests.operations.inline import Records, prepare, run_inline


@pytest.fixture
def count(tmp_path):
    def run(graph, query, **settings):
        graph = graph.load() if isinstance(graph, Sample) else graph
        return run_inline(graph, tmp_path, query, "count", **settings)

    return run


@pytest.fixture
def decomposing(monkeypatch):
    """On tiny graphs enumeration is always cheap enough. This makes it lose."""
    monkeypatch.setattr(choose_plans, "_PLANNING_SECONDS", 1e-15)
    monkeypatch.setattr(choose_plans, "_is_cheaper", lambda plans, rival: True)


def star(leaves):
    return asyncfsm.Graph.from_arrays([0] * leaves, range(1, leaves + 1))


def star_text(leaves):
    return ", ".join(["(hub)--()"] * leaves)


@pytest.mark.parametrize("seed", range(100, 140))
def test_any_pattern_equals_brute_force(count, request, seed):
    if seed % 3:
        request.getfixturevalue("decomposing")
    graph, asked = random_case(seed, most_vertices=5 if seed % 5 else 6)
    settings = {"workers": 3, "slice_seconds": 0, "seed": seed} if seed % 10 == 1 else {}
    [record] = count(graph, asked.options(), **settings)
    assert record["count"] == subgraph_count(graph, asked), asked.options()


@pytest.mark.parametrize(
    "edges",
    [
        networkx.cycle_graph(8).edges,
        networkx.path_graph(7).edges,
        networkx.cubical_graph().edges,
        networkx.barbell_graph(3, 2).edges,
    ],
)
def test_patterns_of_seven_and_eight_vertices(count, decomposing, edges):
    graph, asked = plain_graph(5, density=0.7), plain(edges)
    expected = subgraph_count(graph, asked)
    assert expected
    assert [record["count"] for record in count(graph, asked.options())] == [expected]


def census(sample, size):
    """Each connected induced subgraph, as a NetworkX graph."""
    whole = networkx.Graph([edge[:2] for edge in sample.edges])
    parts = (whole.subgraph(vertices).copy() for vertices in combinations(whole, size))
    return list(filter(networkx.is_connected, parts))


def occurrences(record, parts):
    shape = networkx.Graph([edge[:2] for edge in record["edges"]])
    alike = (part for part in parts if part.size() == shape.size())
    return sum(networkx.is_isomorphic(shape, part) for part in alike)


@pytest.mark.parametrize(("size", "shapes"), [(3, 2), (4, 6), (5, 21), (6, 112)])
def test_motifs_are_induced_and_ignore_labels_and_direction(count, size, shapes):
    graph = next(graph for graph, _ in map(random_case, range(size, 99)) if graph.directed)
    records, parts = count(graph, {"motifs": size}), census(graph, size)
    assert len({record["id"] for record in records}) == len(records) == shapes
    assert [record["count"] for record in records] == [occurrences(each, parts) for each in records]
    assert sum(record["count"] for record in records) == len(parts)


@pytest.mark.parametrize(
    ("size", "missing", "shapes"), [(5, None, 2), (7, 3, 9), (8, 0, 1), (3, 6, 2)]
)
def test_pseudo_cliques(count, size, missing, shapes):
    graph = plain_graph(3, size=11, density=0.93)
    records = count(graph, {"pseudo_clique": size, "missing": missing})
    least = comb(size, 2) - (1 if missing is None else missing)
    parts = [part for part in census(graph, size) if part.size() >= least]
    assert parts and len(records) == shapes
    assert [record["count"] for record in records] == [occurrences(each, parts) for each in records]
    assert sum(record["count"] for record in records) == len(parts)


@pytest.mark.parametrize("size", [2, 3, 8, 12, 15, 32])
def test_cliques_of_a_complete_graph(count, size):
    graph = asyncfsm.Graph.from_networkx(networkx.complete_graph(14))
    assert count(graph, {"clique": size})[0]["count"] == comb(14, size)


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize("size", [3, 4, 5, 6])
def test_cycles(count, size, induced):
    graph = plain_graph(size, size=10, density=0.4)
    expected = subgraph_count(graph, plain(networkx.cycle_graph(size).edges, induced))
    assert count(graph, {"cycle": size, "induced": induced})[0]["count"] == expected


def test_a_subgraph_that_fits_in_two_ways_counts_once(count):
    triangle = Sample(["A", "A", "B"], {(0, 1, "x"), (1, 2, "x"), (0, 2, "x")})
    assert count(triangle, {"pattern": "(a:A)--(b)"})[0]["count"] == 3
    ring = {"pattern": "(a)--(b)--(c)--(a)", "different_labels": "a,b"}
    assert count(triangle, ring)[0]["count"] == 1


@pytest.mark.parametrize("seed", range(410, 440))
def test_positions_that_overlap_too_much_are_tested_one_by_one(count, monkeypatch, seed):
    monkeypatch.setattr(algebra, "MOST_OVERLAPS", 0)
    graph, asked = random_case(seed)
    assert count(graph, asked.options())[0]["count"] == subgraph_count(graph, asked)
    assert count(graph, asked.options() | {"explain": True})[0]["plan"]["steps"]


def test_a_symmetric_pattern_with_a_few_labels(count):
    labels = "HAABBCCDDD"
    graph = Sample(list(labels), {(0, leaf, "x") for leaf in range(1, 10)})
    [record] = count(graph, {"pattern": "(hub)--(:A), (hub)--(:B), (hub)--(:C), " + star_text(4)})
    assert record["count"] == sum(set("ABC") <= set(each) for each in combinations(labels[1:], 7))


def test_a_clique_with_too_many_positions_is_refused(count):
    asked = plain(list(combinations(range(8), 2)))
    asked.labels[:5] = "ABCDE"
    graph = Sample(list("ABCDE"), {(0, leaf, "x") for leaf in range(1, 5)})
    with pytest.raises(asyncfsm.InputError, match="over 5,040 ways"):
        count(graph, asked.options())


@pytest.mark.parametrize(
    ("pattern", "induced", "expected"),
    [
        ("(a)--(b)", False, 3),
        ("(a)--(b)", True, 1),
        ("(a)-->(b)", False, 4),
        ("(a)-[:x]->(b)", False, 4),
        ("(a)--(b), (a)-[:x]-(b)", False, 2),
        ("(a)-->(b), (a)-[:x]->(b)", False, 1),
        ("(a)-->(b)-->(a)", True, 1),
    ],
)
def test_each_pattern_edge_needs_an_edge_of_its_own(count, pattern, induced, expected):
    edges = {(0, 1, "x"), (1, 2, "x"), (2, 1, "x"), (2, 3, "x"), (2, 3, "y")}
    [record] = count(Sample(["A"] * 4, edges, True), {"pattern": pattern, "induced": induced})
    assert record["count"] == expected


def test_the_papers_label_constraints(count, decomposing):
    edges = plain([(0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3), (3, 4), (0, 4)]).edges
    asked = Asked([None] * 5, edges, same=((1, 3, 4),), different=((0, 1, 2),))
    graph = plain_graph(2, size=11, density=0.8)
    graph.labels = list("AAAAABBBCCD")
    expected = subgraph_count(graph, asked)
    assert expected
    assert count(graph, asked.options())[0]["count"] == expected


@pytest.mark.parametrize("pattern", ["(a:Z)--(b)", "(a)-[:z]-(b)", "(a:!%)--(b)"])
def test_a_label_that_the_graph_lacks_counts_zero(count, pattern):
    assert count(plain_graph(0), {"pattern": pattern})[0]["count"] == 0


def test_a_graph_without_edges_counts_zero(count):
    graph = asyncfsm.Graph.from_networkx(networkx.empty_graph(3))
    assert [record["count"] for record in count(graph, {"motifs": 3})] == [0, 0]
    assert count(graph, {"pattern": "(a)--(b)"})[0]["count"] == 0


def test_counts_past_64_bits_are_exact(count):
    graph = star(200_000)
    assert comb(200_000, 5) > 2**64
    for leaves in (5, 7):
        [record] = count(graph, {"pattern": star_text(leaves)})
        assert record["count"] == str(comb(200_000, leaves))
    assert count(graph, {"pattern": star_text(3)})[0]["count"] == comb(200_000, 3)
    counts = [record["count"] for record in count(graph, {"motifs": 5})]
    assert [each for each in counts if each] == [str(comb(200_000, 4))]


def test_the_loops_of_one_hub_are_sliced_and_shared(tmp_path):
    rim = plain_graph(0, size=12, density=0.9)
    graph = Sample([*rim.labels, "Hub"], rim.edges | {(at, 12, "x") for at in range(12)})
    asked = plain(list(combinations(range(5), 2)))
    asked.labels[0] = "Hub"
    loaded = graph.load()
    operation, share = prepare(
        loaded, tmp_path, asked.options(), "count", workers=3, slice_seconds=0
    )
    records = Records()
    anyio.run(operation.run, share, records, None)
    assert records[0]["count"] == subgraph_count(graph, asked)
    assert sum(name == run_piece.__name__ for name, _ in share.calls) > 50


@pytest.mark.parametrize("is_stock", [False, True])
def test_a_count_goes_on_from_any_checkpoint(tmp_path, monkeypatch, is_stock):
    """The stock plans run as one program, and others as several."""
    monkeypatch.setattr(stock_plans, "STOCK_SIZES", (4,) * is_stock)
    monkeypatch.setattr(program_run, "_MOST_NODES", 25)
    graph, query = plain_graph(1, size=7).load(), {"motifs": 4}
    operation, share = prepare(graph, tmp_path, query, "count", workers=2, slice_seconds=0)
    records, saved, run = Records(), [], share.run

    async def saving(*arguments):
        saved.append((json.dumps(operation.checkpoint()), len(records)))
        return await run(*arguments)

    share.run = saving
    anyio.run(operation.run, share, records, None)
    assert is_stock or len({written for _, written in saved}) > 2, "results come before the end"
    assert operation.progress() == {"share_done": 1}
    tasks = []
    for checkpoint, written in saved[:: len(saved) // 12]:
        again, share = prepare(graph, tmp_path, query, "count", slice_seconds=0)
        rest = Records()
        anyio.run(again.run, share, rest, json.loads(checkpoint))
        assert records[:written] + rest == records
        tasks.append(len(share.calls))
    assert tasks[-1] < tasks[0] / 3


def test_losing_memory_midway_plans_again_without_tables(tmp_path, count):
    graph, query = plain_graph(1, size=30, density=0.3).load(), {"motifs": 5}
    operation, share = prepare(graph, tmp_path, query, "count")
    records, run, refused = Records(), share.run, []

    async def shrinking(task, *arguments):
        if task is run_piece:
            share.spare = operation._own_bytes + 1
        result = await run(task, *arguments)
        refused.append(result is None)
        return result

    share.run = shrinking
    anyio.run(operation.run, share, records, None)
    assert sum(refused) == 1
    assert records == count(graph, query)


@pytest.mark.parametrize(("gain", "expected"), [(inf, {2: -2, 1: -1}), (1, {2: -4})])
def test_explain_shows_the_cut_parts_corrections_and_loops(count, monkeypatch, gain, expected):
    """Without degree ordering, and with it."""
    monkeypatch.setattr(planner, "_ORDERING_GAIN", gain)
    graph = asyncfsm.Graph.from_networkx(networkx.gnp_random_graph(300, 0.3, seed=1))
    [record] = count(graph, {"cycle": 4, "explain": True})
    assert "count" not in record
    own, *others = record["plan"]["steps"]
    assert len(own["cut"]) == 2 and list(map(len, own["parts"])) == [1, 1]
    corrections = {term["of"].count("--"): term["weight"] for term in own["corrections"]}
    assert corrections == expected
    assert {step["of"] for step in others} == {
        term["of"] for step in (own, *others) for term in step["corrections"]
    }
    assert own["loops"][0].startswith("for ") and "maps +=" in own["loops"][-1]
    assert 0 < own["estimated_seconds"] <= record["plan"]["estimated_seconds"]


@pytest.mark.parametrize("seed", range(25))
def test_any_plan_can_be_explained(count, decomposing, seed):
    graph, asked = random_case(seed)
    [record] = count(graph, asked.options() | {"explain": True})
    steps = {step["of"]: step for step in record["plan"]["steps"]}
    assert all(term["of"] in steps for term in record["plan"]["terms"])
    assert all(step["loops"] or step["method"] == "inversion" for step in steps.values())
