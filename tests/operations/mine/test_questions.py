"""Filters, --top, --closed, --maximal, --examples and --domains, against brute force."""

import random
from collections import Counter

import anyio
import pytest

import asyncfsm
from asyncfsm.pattern.shape import Shape
from bench.answers import differences, pair_up
from tests.operations.conftest import small_case
from tests.operations.inline import Records, prepare
from tests.operations.mine import brute

SEEDS = range(24)
SIX = {"max_vertices": 6}


def random_filters(sample, chance):
    labels = sorted(filter(None, set(sample.labels.values())))
    edge_labels = sorted({label for _, _, label in sample.edge_set() if label})
    chance.shuffle(labels)
    chance.shuffle(edge_labels)
    required = chance.randint(1, 2)
    offered = {
        "max_vertices": chance.randint(4, 6),
        "max_edges": chance.randint(3, 6),
        "min_vertices": chance.randint(3, 4),
        "min_edges": chance.randint(2, 3),
        "max_label_repeats": chance.randint(1, 3),
        "require_label": labels[:required],
        "exclude_label": labels[required:],
        "require_edge_label": edge_labels[:required],
        "exclude_edge_label": edge_labels[required:],
    }
    return SIX | {name: value for name, value in offered.items() if chance.random() < 0.35}


def passes(record, filters):
    labels = Counter(record["vertices"])
    edge_labels = {label for _, _, label in record["edges"]}
    return (
        filters.get("min_vertices", 0) <= labels.total() <= filters["max_vertices"]
        and filters.get("min_edges", 0) <= len(record["edges"]) <= filters.get("max_edges", 99)
        and max(labels.values()) <= filters.get("max_label_repeats", 99)
        and set(filters.get("require_label", ())) <= set(labels)
        and set(filters.get("require_edge_label", ())) <= edge_labels
        and set(labels).isdisjoint(filters.get("exclude_label", ()))
        and edge_labels.isdisjoint(filters.get("exclude_edge_label", ()))
    )


def uncovered(records, *, same_support):
    def covers(large, small):
        return (
            len(large["edges"]) > len(small["edges"])
            and (large["support"] == small["support"] or not same_support)
            and brute.embeds(small, large)
        )

    return [small for small in records if not any(covers(large, small) for large in records)]


def best_first(records):
    def place(record):
        shape = Shape(record["vertices"], record["edges"], record["directed"]).canonical()
        return -record["support"], len(record["edges"]), shape.id()

    return sorted(records, key=place)


def assert_same_order(found, expected):
    assert len(found) == len(expected)
    for one, other in zip(found, expected, strict=True):
        assert differences([one], [other]) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_filters(seed, load, mine):
    sample, patterns = small_case(seed)
    graph, chance = load(sample), random.Random(seed)
    for threshold in (1, 1, 1, 1, 2, 2):
        filters = random_filters(sample, chance)
        expected = [each for each in brute.frequent(patterns, threshold) if passes(each, filters)]
        assert differences(mine(graph, {"min_support": threshold, **filters}), expected) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_top(seed, load, mine):
    sample, patterns = small_case(seed)
    graph, chance = load(sample), random.Random(seed)
    for measure in ("mni", "fraction"):
        for top in (1, 7, 40, 5000):
            filters = random_filters(sample, chance) if chance.random() < 0.5 else SIX
            wanted = [
                each for each in brute.frequent(patterns, 0, measure) if passes(each, filters)
            ]
            query = {"top": top, "measure": measure, **filters}
            settings = {"workers": 3, "slice_seconds": 0} if top == 7 else {}
            assert_same_order(mine(graph, query, **settings), best_first(wanted)[:top])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["closed", "maximal"])
def test_closed_and_maximal(seed, kind, load, mine):
    sample, patterns = small_case(seed)
    graph = load(sample)
    measure, threshold = [("mni", 2), ("fraction", 1), ("mni", 1)][seed % 3 - seed // 12]
    filters = (random_filters(sample, random.Random(seed)) if seed % 2 else {}) | {
        "max_vertices": 4
    }
    wanted = [
        each for each in brute.frequent(patterns, threshold, measure) if passes(each, filters)
    ]
    expected = uncovered(wanted, same_support=kind == "closed")
    query = {"min_support": threshold, "measure": measure, kind: True, **filters}
    assert differences(mine(graph, query, workers=2, slice_seconds=0), expected) == []
    assert_same_order(mine(graph, query | {"top": 4}), best_first(expected)[:4])
    if kind == "maximal":
        assert differences(mine(graph, query | {"lazy": True}), expected, lazy=True) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_examples_and_domains(seed, load, mine):
    sample, patterns = small_case(seed)
    graph, edges = load(sample), sample.edge_set()
    expected = brute.frequent(patterns, 1)
    everything = mine(graph, {"min_support": 1, "examples": 1000, "domains": True, **SIX})
    few = mine(graph, {"min_support": 1, "examples": 3, "lazy": True, **SIX})
    for found, most in ((everything, 1000), (few, 3)):
        pairs, extra, missing = pair_up(found, expected, sizes=False)
        assert extra == missing == []
        for record, right in pairs:
            examples = record["examples"]
            assert len(set(map(tuple, examples))) == len(examples)
            assert len(examples) == min(most, len(right["embeddings"]))
            for image in examples:
                assert len(set(image)) == len(image)
                assert [sample.labels[vertex] for vertex in image] == record["vertices"]
                for start, end, label in record["edges"]:
                    ends = image[start], image[end]
                    assert (*(ends if sample.directed else sorted(ends)), label) in edges
    for record in everything:
        images = zip(*record["examples"], strict=True)
        assert record["domains"] == [sorted(set(vertices)) for vertices in images]


def test_a_share_of_the_vertices_is_rounded_up(load, mine):
    labels = {f"n{i}": "AB"[i % 2] for i in range(100)}
    graph = load(
        brute.Sample(labels, [(f"n{i}", f"n{i + 1}", None) for i in range(0, 14, 2)], False)
    )
    assert [each["support"] for each in mine(graph, {"min_support": "7%"})] == [7]
    assert mine(graph, {"min_support": "7.01%"}) == []


def test_a_required_label_prunes_the_search(tmp_path):
    checked = []
    for number, filters in enumerate([{}, {"require_label": "Drug"}]):
        (folder := tmp_path / str(number)).mkdir()
        query = {"min_support": 5, "max_edges": 3, **filters}
        operation, share = prepare(asyncfsm.read_graph("example"), folder, query)
        anyio.run(operation.run, share, Records(), None)
        checked.append(sum(path.stat().st_size for path in folder.glob("*-3.index")))
    assert 0 < checked[1] < checked[0] / 2


def test_an_unknown_label_is_named(mine):
    with pytest.raises(asyncfsm.InputError, match="no vertex of the graph has the label 'drug'"):
        mine(asyncfsm.read_graph("example"), {"min_support": 5, "require_label": "drug"})


@pytest.mark.parametrize(
    ("query", "note"),
    [
        ({"min_support": 5}, "the highest support of a single edge is 4"),
        ({"min_support": 3, "measure": "fraction"}, "the highest support of a single edge is 2"),
        ({"min_support": 4, "min_vertices": 3}, "no frequent pattern passes the filters; the"),
        ({"top": 4, "exclude_label": "A"}, "the filters leave no edge to start from"),
    ],
)
def test_finding_nothing_is_explained(query, note, load, tmp_path):
    labels = dict(zip("01234567", "ABBBBAAA", strict=True))
    edges = [(hub, leaf, None) for hub, leaves in [("0", "123"), ("4", "567")] for leaf in leaves]
    operation, share = prepare(load(brute.Sample(labels, edges, False)), tmp_path, query)
    anyio.run(operation.run, share, found := Records(), None)
    assert found == []
    assert operation.summary()["note"].startswith(note)


def test_thousands_of_edge_labels(load, mine):
    """Extensions are then found from the domains, and a level's table has several parts."""
    chance = random.Random(0)
    labels = {f"n{i}": "A" for i in range(2000)}
    pairs = {tuple(sorted(chance.sample(sorted(labels), 2))) for _ in range(70_000)}
    edges = [(*pair, f"l{number}") for number, pair in enumerate(sorted(pairs))]
    labels |= {f"m{i}": "A" for i in range(6)}
    edges += [(f"m{i}", f"m{i + step}", "xy"[step - 1]) for i in (0, 3) for step in (1, 2)]
    found = mine(load(brute.Sample(labels, edges, False)), {"min_support": 2})
    assert Counter(len(each["edges"]) for each in found) == {1: len(pairs) + 2, 2: 1}


def test_top_ends_among_endless_ties_of_high_support(tmp_path):
    """Every path in a long ring has the same support, too high for nine places to show a margin."""
    ring = range(300_000)
    graph = asyncfsm.Graph.from_arrays(ring, [*ring[1:], 0])
    operation, share = prepare(graph, tmp_path, {"top": 2})
    anyio.run(operation.run, share, found := Records(), None)
    assert [len(each["edges"]) for each in found] == [1, 2]
    assert operation.summary()["edges_reached"] == 2
