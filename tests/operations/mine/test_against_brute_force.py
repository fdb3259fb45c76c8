from dataclasses import asdict
from fractions import Fraction
from functools import cache

import anyio
import orjson
import pytest

import asyncfsm
from asyncfsm.operations.mine import container, settings
from bench.answers import differences
from tests.operations.conftest import small_case
from tests.operations.inline import Records, prepare
from tests.operations.mine import brute

SEEDS = range(40)
QUERIES = [("mni", 1), ("mni", 2), ("mni", 3), ("fraction", 0.5), ("fraction", 1), ("fraction", 2)]


def query_and_answer(patterns, measure, threshold, **more):
    query = {"min_support": threshold, "measure": measure, "max_vertices": 6, **more}
    return query, brute.frequent(patterns, Fraction(threshold), measure)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_measure_and_threshold(seed, load, mine):
    sample, patterns = small_case(seed)
    graph = load(sample)
    for measure, threshold in QUERIES:
        for lazy in (False, True):
            query, expected = query_and_answer(patterns, measure, threshold, lazy=lazy)
            found = mine(graph, query)
            assert differences(found, expected, lazy) == []
            assert all(each["support"] >= threshold and each["exact"] != lazy for each in found)


@pytest.mark.parametrize("seed", SEEDS)
def test_with_every_search_postponed_and_split(seed, load, mine, impatient, monkeypatch):
    monkeypatch.setattr(container, "MOST_BRANCHES", 2)
    sample, patterns = small_case(seed)
    measure, threshold = QUERIES[1 + seed % 5]
    lazy = seed % 4 == 3
    query, expected = query_and_answer(patterns, measure, threshold, lazy=lazy)
    settings = {"workers": 1 + 2 * (seed % 2), "slice_seconds": 0, "spare": 0, "seed": seed}
    assert differences(mine(load(sample), query, **settings), expected, lazy) == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("longest_round", [100, 10**6])
def test_with_every_search_filtered(seed, longest_round, load, mine, monkeypatch):
    monkeypatch.setattr(settings, "EFFORTS", settings.Efforts(0, 1, longest_round))
    sample, patterns = small_case(seed)
    query, expected = query_and_answer(patterns, "mni", 1)
    assert differences(mine(load(sample), query, spare=seed % 2 << 28), expected) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_with_the_graph_left_on_disk(seed, load, mine):
    sample, patterns = small_case(seed)
    query, expected = query_and_answer(patterns, *QUERIES[seed % 6])
    found = mine(load(sample), query, is_paged=True, spare=seed // 6 % 2 << 28)
    assert differences(found, expected) == []


def test_impatience_does_spread_one_search_over_several_tasks(load, tmp_path, impatient):
    ring = [(f"n{i}", f"n{(i + step) % 9}", None) for i in range(9) for step in (1, 3)]
    sample = brute.Sample({f"n{i}": "A" for i in range(9)}, ring, False)
    query = {"min_support": 2, "max_vertices": 4}
    operation, share = prepare(load(sample), tmp_path, query, workers=3, slice_seconds=0)
    anyio.run(operation.run, share, found := Records(), None)
    assert differences(found, brute.frequent(brute.all_patterns(sample, 4), 2)) == []
    subtasks = [
        (arguments[1].pattern, arguments[2]) for name, arguments in share.calls if name == "check"
    ]
    searches = [
        (pattern, *subtask.state.branches[0][:2])
        for pattern, subtask in subtasks
        if subtask.state.branches
    ]
    assert len(searches) > len(set(searches)) > 0


@cache
def hub_case(seed):
    sample = brute.graph_with_hubs(seed)
    return sample, brute.all_patterns(sample, max_edges=3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("spare", [0, 1 << 28], ids=["lists", "matrices"])
@pytest.mark.parametrize("plain", [0, 2000], ids=["filtered", "plain"])
def test_around_hubs(seed, spare, plain, load, mine, vectors, monkeypatch):
    monkeypatch.setattr(settings, "EFFORTS", settings.Efforts(plain))
    sample, patterns = hub_case(seed)
    for measure, threshold in [("mni", 2), ("mni", 12), ("fraction", 1.5)]:
        query, expected = query_and_answer(patterns, measure, threshold, max_edges=3)
        assert differences(mine(load(sample), query, spare=spare), expected) == []


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_lines_changes_no_record(seed, load, mine):
    sample, _ = small_case(seed)
    query = {"min_support": 1, "measure": "fraction", "domains": True}
    plain, shuffled = (mine(load(sample, shuffle), query) for shuffle in (None, seed))
    assert plain
    assert sorted(map(orjson.dumps, plain)) == sorted(map(orjson.dumps, shuffled))


@pytest.mark.parametrize(("seed", "workers"), [(1, 1), (3, 3), (8, 3), (12, 1)])
def test_on_real_workers_with_the_least_memory_and_slices(
    seed, workers, load, impatient, monkeypatch
):
    monkeypatch.setenv("ASYNCFSM_SLICE_SECONDS", "0.0000001")
    sample, patterns = small_case(seed)
    graph = load(sample, shuffle=seed)
    query, expected = query_and_answer(patterns, "mni", 2, workers=workers)
    with pytest.raises(asyncfsm.InputError, match="least that would do is") as refusal:
        list(asyncfsm.mine(graph, **query, memory="1M"))
    found = asyncfsm.mine(graph, **query, memory=str(refusal.value).split()[-1])
    assert expected
    assert differences([asdict(pattern) for pattern in found], expected) == []


@pytest.mark.parametrize("seed", range(8))
def test_no_pattern_scores_above_one_inside_it(seed, load, mine):
    sample, _ = small_case(seed)
    found = mine(load(sample), {"min_support": 0.01, "measure": "fraction", "max_vertices": 4})
    pairs = [
        (small, large)
        for small in found
        for large in found
        if len(large["edges"]) == len(small["edges"]) + 1 and brute.embeds(small, large)
    ]
    assert pairs
    assert all(large["support"] <= small["support"] for small, large in pairs)


@pytest.mark.parametrize("leaves", [3, 7, 10, 49])
def test_a_score_exactly_at_the_threshold_counts(leaves, load, mine):
    labels = {"hub": "A"} | {f"n{i}": "B" for i in range(leaves)}
    graph = load(brute.Sample(labels, [("hub", f"n{i}", None) for i in range(leaves)], False))
    query = {"measure": "fraction", "max_edges": 1}
    assert [each["support"] for each in mine(graph, query | {"min_support": 1})] == [1]
    assert mine(graph, query | {"min_support": 1.000001}) == []


def test_patterns_reach_32_vertices_and_stop(load, mine):
    labels = {f"n{i}": "A" for i in range(40)}
    path = brute.Sample(labels, [(f"n{i}", f"n{i + 1}", None) for i in range(39)], False)
    star = brute.Sample(labels, [("n0", f"n{i}", None) for i in range(1, 40)], False)
    for sample in (path, star):
        found = mine(load(sample), {"min_support": 1})
        assert [len(each["vertices"]) for each in found] == list(range(2, 33))
    assert sorted(found[-1]["domain_sizes"]) == [1] + [39] * 31
