import random
from fractions import Fraction
from functools import partial

import anyio
import pytest

import asyncfsm
from asyncfsm.cli.output.status import prediction_lines
from asyncfsm.kernel import _native
from asyncfsm.operations.estimate import estimation as estimate
from asyncfsm.operations.mine import forecast
from asyncfsm.operations.mine import planning as plan
from asyncfsm.operations.mine.evaluators import early, sampling_rules
from asyncfsm.operations.mine.settings import Sampling
from asyncfsm.operations.mine.worker_miner import Cost
from bench.answers import differences, pair_up
from tests.operations.conftest import small_case
from tests.operations.inline import Records, prepare
from tests.operations.mine import brute


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Domains of thousands of vertices, so that samples are a small part of them."""
    chance = random.Random(0)
    labels = {f"n{i}": chance.choice("AAABBC") for i in range(12_000)}
    ids = list(labels)
    edges = [(chance.choice(ids), ids[int(len(ids) * chance.random() ** 2)], None) for _ in ids * 2]
    path = brute.Sample(labels, edges, False).write(tmp_path_factory.mktemp("large") / "g.lg")
    return asyncfsm.read_graph(path)


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """Its relations get bit matrices where there is memory, and it has parallel edges."""
    chance = random.Random(0)
    labels = {f"n{i}": chance.choice("AB") for i in range(400)}
    pairs = [chance.sample(list(labels), 2) for _ in range(2500)]
    edges = [(*pair, label) for pair in pairs for label in "xy" if chance.random() < 0.7]
    path = brute.Sample(labels, edges, False).write(tmp_path_factory.mktemp("dense") / "g.lg")
    return asyncfsm.read_graph(path)


@pytest.fixture
def triangles(load):
    """A hundred apart, which are more than a check confirms between two looks at its deadline."""
    labels = {f"n{i}": "ABC"[i % 3] for i in range(300)}
    edges = [(f"n{i}", f"n{i - i % 3 + (i + 1) % 3}", None) for i in range(300)]
    return load(brute.Sample(labels, edges, False))


@pytest.fixture
def sample_with(monkeypatch):
    return lambda **rules: monkeypatch.setattr(estimate, "Sampling", partial(Sampling, **rules))


# Graphs that are quick to test are too small to be sampled under the usual rules.
ALWAYS = {"least_to_sample": 0, "probe_effort": 1, "worthy_effort": 0, "most_share": 10**6}


def by_id(records):
    return {record["id"]: record for record in records}


def predict(graph, folder, query):
    operation, share = prepare(graph, folder, query, op="estimate")
    anyio.run(operation.run, share, records := Records(), None)
    return operation.summary()["prediction"], records


def inexact(records):
    return [each for each in records if each["interval"][0] < each["interval"][1]]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("rules", [{}, ALWAYS], ids=["checked", "sampled"])
def test_on_a_small_graph_the_sample_is_everything(seed, rules, load, mine, sample_with):
    sample_with(**rules)
    sample, patterns = small_case(seed)
    measure, threshold = [("mni", 2), ("fraction", 1)][seed % 2]
    query = {"min_support": threshold, "measure": measure, "max_vertices": 6, "max_edges": 4}
    expected = brute.frequent(patterns, Fraction(threshold), measure)
    expected = [each for each in expected if len(each["edges"]) <= 4]
    pairs, extra, missing = pair_up(mine(load(sample), query, op="estimate"), expected, sizes=False)
    assert extra == missing == []
    for record, right in pairs:
        assert record["exact"] is False
        assert [record["support"], *record["interval"]] == pytest.approx([right["support"]] * 3)


@pytest.mark.parametrize(("measure", "threshold"), [("mni", 1200), ("fraction", 500)])
def test_intervals_hold_the_true_supports(measure, threshold, large, mine, sample_with):
    sample_with(**ALWAYS)
    query = {"min_support": threshold, "measure": measure, "max_vertices": 4}
    truth = by_id(mine(large, query))
    held = []
    for seed in range(4):
        found = by_id(mine(large, query | {"seed": seed}, op="estimate"))
        assert 2 * len(found.keys() & truth.keys()) / (len(found) + len(truth)) > 0.95
        for id in found.keys() & truth.keys():
            low, high = found[id]["interval"]
            assert low <= found[id]["support"] <= high
            if low < high:
                held.append(low <= truth[id]["support"] <= high)
    assert len(held) > 100
    assert sum(held) / len(held) > 0.95


def test_the_seed_alone_decides_the_answer(large, mine, sample_with):
    sample_with(**ALWAYS)
    query = {"min_support": 1500, "max_vertices": 4, "seed": 5}
    first = by_id(mine(large, query, op="estimate"))
    assert first == by_id(mine(large, query, op="estimate", workers=3, slice_seconds=0, spare=0))
    assert first != by_id(mine(large, query | {"seed": 6}, op="estimate"))


@pytest.mark.parametrize("index_bytes", [0, 1 << 20])
@pytest.mark.parametrize("least_to_sample", [0, 10_000])
def test_what_is_cut_off_depends_on_neither_memory_nor_workers(
    index_bytes, least_to_sample, dense, mine, sample_with
):
    efforts = {"first_effort": 1500, "probe_effort": 1500, "check_effort": 30_000}
    sample_with(index_bytes=index_bytes, least_to_sample=least_to_sample, **efforts)
    query = {"min_support": 60, "max_vertices": 4, "max_edges": 4}
    first = mine(dense, query, op="estimate")
    assert 20 < len(inexact(first)) < len(first) - 20
    for settings in ({"spare": 0}, {"workers": 3, "slice_seconds": 0}):
        assert by_id(mine(dense, query, op="estimate", **settings)) == by_id(first)


def test_what_is_cheap_to_check_is_exact_and_no_lower_bound(large, mine, tmp_path):
    query = {"min_support": 1200, "max_vertices": 4}
    prediction, records = predict(large, tmp_path, query)
    truth = {each["id"]: [each["support"]] * 2 for each in mine(large, query)}
    assert {each["id"]: each["interval"] for each in records} == truth
    assert prediction["lower_bound"] is False
    assert "at least" not in prediction_lines(prediction)[0]


def test_a_close_call_gets_its_check_when_samples_would_cost_too_much(large, mine, sample_with):
    sample_with(**ALWAYS | {"most_share": 1e-9})
    query = {"min_support": 1200, "max_vertices": 4}
    truth = {each["id"]: [each["support"]] * 2 for each in mine(large, query)}
    assert {each["id"]: each["interval"] for each in mine(large, query, op="estimate")} == truth


def test_samples_alone_make_no_lower_bound_and_some_checks_are_timed(large, tmp_path, sample_with):
    sample_with(**ALWAYS)
    operation, share = prepare(large, tmp_path, {"min_support": 500, "max_edges": 3}, op="estimate")
    anyio.run(operation.run, share, records := Records(), None)
    assert len(inexact(records)) > 50
    assert operation.summary()["prediction"]["lower_bound"] is False
    cost = Cost(*operation.checkpoint()["lattice"]["cost"])
    assert 0 < cost.rehearsed_seconds < cost.sampling_seconds
    assert 0 < cost.rehearsed_work < cost.projected_work / 4


@pytest.mark.parametrize(
    "rules",
    [
        {"first_effort": 100, "check_effort": 2000},
        ALWAYS | {"sample_effort": 0},
        ALWAYS | {"check_effort": 2000},
    ],
    ids=["a check", "a sampled search", "a timed check"],
)
def test_whatever_is_cut_off_makes_the_time_a_lower_bound(rules, large, tmp_path, sample_with):
    sample_with(**rules)
    prediction, _ = predict(large, tmp_path, {"min_support": 1200, "max_edges": 3})
    assert prediction["complete"]
    assert prediction["lower_bound"] is True
    [line] = prediction_lines(prediction)
    assert "find about" in line
    assert "mine for at least" in line


def test_more_confidence_and_unknown_samples_widen_intervals(large, mine, sample_with):
    def width(**more):
        query = {"min_support": 300, "max_edges": 2, **more}
        intervals = [each["interval"] for each in mine(large, query, op="estimate")]
        return sum(high - low for low, high in intervals) / len(intervals)

    sample_with(**ALWAYS)
    usual = width()
    assert width(confidence=0.5) < usual < width(confidence=0.9999)
    sample_with(**ALWAYS, sample_effort=0)
    assert width() > 1.5 * usual


def test_a_search_with_no_end_in_sight_stops_and_advises(large, tmp_path, monkeypatch):
    monkeypatch.setattr(forecast, "HORIZON_PATTERNS", 100)
    operation, share = prepare(large, tmp_path, {"min_support": 500}, op="estimate")
    with pytest.raises(asyncfsm.LimitError, match="keeps growing"):
        anyio.run(operation.run, share, Records(), None)
    prediction = operation.summary()["prediction"]
    assert not prediction["complete"]
    assert prediction["lower_bound"]
    assert "no end in sight" in prediction["advice"]
    threshold = int(prediction["advice"].partition("threshold of ")[2].split()[0])
    assert threshold > 500


def test_the_python_call():
    estimates = asyncfsm.estimate(asyncfsm.read_graph("example"), min_support=40, workers=1)
    found = list(estimates)
    assert all(isinstance(each, asyncfsm.Estimate) and each.support >= 40 for each in found)
    assert estimates.prediction["patterns"] == len(found) == 26
    assert estimates.prediction["complete"]


@pytest.mark.parametrize("seed", range(16))
def test_planning_changes_no_result(seed, load, mine, monkeypatch):
    """The samples are made useless, so that the forecast is often wrong."""
    useless = plan.SAMPLING._replace(least_samples=1, most_hits=0, **ALWAYS)
    monkeypatch.setattr(plan.MiningPlan, "_early_seconds", lambda _: 3600)
    monkeypatch.setattr(plan, "SAMPLING", useless)
    monkeypatch.setattr(sampling_rules, "interval_width", lambda *_: 0.01)
    sample, patterns = small_case(seed)
    query = {"min_support": 2, "max_vertices": 6, "plan": "on", "lazy": seed % 4 == 0}
    found = mine(load(sample), query, workers=3, slice_seconds=0, seed=seed)
    assert differences(found, brute.frequent(patterns, 2), query["lazy"]) == []


def run_planned(graph, folder, query, **settings):
    operation, share = prepare(graph, folder, query, **settings)
    anyio.run(operation.run, share, records := Records(), None)
    return operation, share, records


def early_checks(share):
    """They are the only tasks without a name."""
    return [arguments for name, arguments in share.calls if not name]


@pytest.mark.parametrize(
    "more",
    [{}, {"closed": True}, {"examples": 1}, {"measure": "fraction", "min_support": 500}],
    ids=str,
)
def test_a_plan_is_used_and_changes_no_record(more, large, mine, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SAMPLING", plan.SAMPLING._replace(**ALWAYS))
    query = {"min_support": 1200, "max_vertices": 4, **more}
    unplanned = by_id(mine(large, query | {"plan": "off"}))
    operation, share, planned = run_planned(large, tmp_path, query | {"plan": "on"}, workers=8)
    assert by_id(planned) == unplanned
    assert early_checks(share)
    proven = _native.read_entries((tmp_path / "early.entries").read_bytes())
    assert len(proven) > 0.8 * len(unplanned)
    assert operation.progress()["share_done"] > 0.8


@pytest.mark.parametrize("rules", [ALWAYS, {"least_to_sample": 10**6}], ids=["early", "cheap"])
def test_what_a_plan_has_proven_is_not_checked_again(rules, triangles, tmp_path, monkeypatch):
    """With no time in a slice, whatever the exact run checks gets a container."""
    rules = rules | {"first_effort": 10**9, "check_effort": 10**9}
    monkeypatch.setattr(plan, "SAMPLING", plan.SAMPLING._replace(**rules))
    monkeypatch.setattr(plan.MiningPlan, "_early_seconds", lambda _: 3600)
    containers = {}
    for setting in ("off", "on"):
        (folder := tmp_path / setting).mkdir()
        query = {"min_support": 5, "max_label_repeats": 1, "plan": setting}
        operation, _, _ = run_planned(triangles, folder, query, workers=4, slice_seconds=0)
        containers[setting] = Cost(*operation.checkpoint()["lattice"]["cost"]).cut_off
    assert containers["on"] == 0 < containers["off"]


def test_early_checks_that_take_too_long_are_left_to_their_levels(
    triangles, mine, tmp_path, monkeypatch
):
    monkeypatch.setattr(plan, "SAMPLING", plan.SAMPLING._replace(**ALWAYS))
    monkeypatch.setattr(early, "USUAL_SECONDS_PER_WORK", 1e-30)  # They seem to take no time.
    monkeypatch.setattr(plan.MiningPlan, "_early_seconds", lambda _: 1e-9)
    query = {"min_support": 5, "max_label_repeats": 1}
    _, share, planned = run_planned(
        triangles, tmp_path, query | {"plan": "on"}, workers=2, slice_seconds=0
    )
    assert early_checks(share)
    assert not (tmp_path / "early.entries").read_bytes()
    assert by_id(planned) == by_id(mine(triangles, query))


def test_a_predicted_straggler_is_split_before_any_of_it_is_checked(large, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SAMPLING", plan.SAMPLING._replace(**ALWAYS))
    monkeypatch.setattr(early, "USUAL_SECONDS_PER_WORK", 1)
    monkeypatch.setattr(plan, "EARLY_SLICES", 10**9)
    for setting, is_split in (("off", False), ("on", True)):
        (folder := tmp_path / setting).mkdir()
        query = {"min_support": 3000, "max_edges": 2, "plan": setting}
        operation, share = prepare(large, folder, query, workers=4, slice_seconds=60)
        share.round_trip_seconds = 60
        anyio.run(operation.run, share, Records(), None)
        assert ([name for name, _ in share.calls].count("check") >= 4) == is_split


@pytest.mark.parametrize(("workers", "is_planned"), [(2, False), (32, True)])
def test_auto_plans_from_the_first_level_of_stragglers_on_many_workers(
    workers, is_planned, large, mine, tmp_path
):
    query = {"min_support": 2800, "max_vertices": 9}
    _, share, found = run_planned(large, tmp_path, query, workers=workers, slice_seconds=1e-4)
    sampled = [arguments[0] for name, arguments in share.calls if name == "grow_and_sample"]
    assert bool(sampled) == is_planned
    assert all(context.parents for context in sampled)
    assert by_id(found) == by_id(mine(large, query | {"plan": "off"}))
