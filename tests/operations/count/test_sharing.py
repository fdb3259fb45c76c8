"""What the motifs of a family share: edge sets, the choice of their plans, and the stock plans."""

import random
from functools import cache
from itertools import product

import anyio
import igraph
import networkx
import pytest

import asyncfsm
from asyncfsm.operations.count import stock_plans
from asyncfsm.operations.count.count_plan import CountPlan, Method
from asyncfsm.operations.count.joint_choice import choose_jointly
from asyncfsm.operations.count.plan_task import plan_motifs
from asyncfsm.operations.count.views import EdgeSetsSize, Views
from bench.counting_stock import stock
from tests.operations.inline import Records, prepare, run_inline


def clustered(seed):
    """Its hubs have more neighbours than the kernel looks ahead, and than one word of marks."""
    return asyncfsm.Graph.from_networkx(networkx.powerlaw_cluster_graph(200, 8, 0.9, seed=seed))


def test_the_stock_plans_are_what_the_planner_makes():
    assert stock_plans.STOCK_FILE.read_bytes() == stock(), "run python -m bench.counting_stock"


@cache
def enumerated():
    graph = networkx.powerlaw_cluster_graph(80, 4, 0.9, seed=1)
    graph.add_edges_from((0, other) for other in range(1, 70))
    return asyncfsm.Graph.from_networkx(graph), igraph.Graph(list(graph.edges)).motifs_randesu(5)


@pytest.mark.parametrize("room", [0, 300, 10**6])
def test_stock_plans_equal_enumeration_however_many_edge_sets_find_room(
    tmp_path, monkeypatch, room
):
    graph, expected = enumerated()
    monkeypatch.setattr(Views, "edge_sets", EdgeSetsSize(room, 4 * room, 0))
    records = run_inline(graph, tmp_path, {"motifs": 5}, "count", workers=2, slice_seconds=0.001)
    assert len(records) == 21
    for record in records:
        shape = igraph.Graph([edge[:2] for edge in record["edges"]])
        assert record["count"] == expected[shape.isoclass()] > 0


def planned_motifs(graph, folder, **settings):
    operation, share = prepare(graph, folder, {"motifs": 4}, "count", **settings)
    records = Records()
    anyio.run(operation.run, share, records, None)
    return records, any(name == plan_motifs.__name__ for name, _ in share.calls)


def test_a_graph_gets_its_own_plans_if_it_is_large_or_has_a_huge_hub(tmp_path, monkeypatch):
    star = asyncfsm.Graph.from_arrays([0] * 60_000, range(1, 60_001))
    assert planned_motifs(star, tmp_path)[1]
    records, was_planned = planned_motifs(clustered(0), tmp_path)
    assert not was_planned
    monkeypatch.setattr(stock_plans, "_MOST_SECONDS", 0)
    assert planned_motifs(clustered(0), tmp_path) == (records, True)


def plans_of(motif, *works, corrections=()):
    terms = dict.fromkeys(corrections, 1)
    return [CountPlan(motif, Method.DECOMPOSED, (), terms, work=work) for work in works]


def test_work_that_pays_only_for_two_is_taken_up():
    candidates = {motif: plans_of(motif, {motif: 2}, {9: 3}) for motif in (1, 2)}
    chosen = choose_jointly([1, 2], candidates, effort=1)
    assert [plan.work for plan in chosen.values()] == [{9: 3}] * 2


def test_a_plan_pays_for_the_corrections_that_it_alone_needs():
    ordered, plain = plans_of(1, {1: 1}, corrections=[2]) + plans_of(1, {3: 2})
    candidates = {1: [ordered, plain], 2: plans_of(2, {2: 5})}
    assert choose_jointly([1], candidates, effort=1) == {1: plain}
    assert choose_jointly([1, 2], candidates, effort=1)[1] == ordered


def test_the_joint_choice_is_near_the_best_of_all_combinations():
    def seconds(plans):
        return sum({item: plan.work[item] for plan in plans for item in plan.work}.values())

    chance, chosen, best, alone = random.Random(0), 0, 0, 0
    for _ in range(30):
        prices = [(item, chance.uniform(1, 10)) for item in range(10)]
        candidates = {}
        for motif in range(5):
            works = [dict(chance.sample(prices, 2)) for _ in range(3)]
            candidates[motif] = plans_of(motif, *sorted(works, key=lambda work: sum(work.values())))
        chosen += seconds(choose_jointly(candidates, candidates, effort=1).values())
        best += min(map(seconds, product(*candidates.values())))
        alone += seconds([plans[0] for plans in candidates.values()])
    assert chosen < 1.02 * best < 0.95 * alone
