import random

import pytest

from tests.operations.inline import run_inline
from tests.operations.match import brute
from tests.operations.match.test_match import graph_of


@pytest.mark.parametrize("seed", range(20))
def test_against_brute_force(seed, tmp_path):
    rng = random.Random(seed)
    matched = 0
    for _ in range(20):
        labels, edges, directed = brute.random_graph(rng)
        vertices, links = brute.random_pattern(rng, labels, edges, directed)
        induced, measure = rng.random() < 0.4, rng.choice(["mni", "fraction"])
        query = {"pattern": brute.text_of(vertices, links), "induced": induced, "measure": measure}
        query |= {"domains": True, "embeddings": 10**6}
        settings = rng.choice([{}, {"workers": 3, "slice_seconds": 1e-9, "spare": 0}])
        graph = graph_of(labels, edges, directed)
        record, *listed = run_inline(graph, tmp_path, query, "match", **settings)

        expected = brute.embeddings(labels, edges, vertices, links, induced)
        rows = [[image[name] for name in record["names"]] for image in expected]
        assert sorted(each["vertex_ids"] for each in listed) == sorted(rows), query
        domains = [sorted({image[name] for image in expected}) for name in record["names"]]
        assert record["domains"] == domains, query
        assert record["domain_sizes"] == list(map(len, domains))
        score = brute.fraction_score(labels, edges, vertices, links, expected)
        support = min(map(len, domains)) if measure == "mni" else float(score)
        assert record["support"] == pytest.approx(support, abs=1e-8), query
        matched += bool(expected)

        again = run_inline(graph, tmp_path, query | {"pattern": record["text"]}, "match")[0]
        assert [again[key] for key in ("id", "support")] == [record["id"], record["support"]]
    assert matched >= 5
