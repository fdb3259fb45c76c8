"""`discover` is a request like the others."""

from tests.service.conftest import LETTERS
from tests.service.harness import Server, results_in
from tests.service.schemas import check_request


def test_findings_come_over_tcp_and_http_and_are_replayed_after_a_restart(tmp_path):
    # The quota has no room for all the random graphs, so some are made twice.
    with Server(tmp_path, "--work-quota", "128K") as server:
        graph = server.upload("letters.csv", LETTERS.encode())["name"]
        fields = {"graph": graph, "directed": True, "max_edges": 2, "seed": 3}
        check_request(fields | {"op": "discover"})
        start, finding, done = server.ask(op="discover", **fields)
        assert sorted(finding["edges"]) == [[0, 1, None], [1, 0, None]]
        assert (finding["support"], finding["rule"]["confidence"]) == (40, round(40 / 45, 4))
        assert (done["status"], done["null"], done["seed"]) == ("complete", "rewire", 3)
        assert results_in(server.http("POST", "/discover", fields).records) == [finding]
        assert server.refusal(op="discover", graph=graph, null="none")["fields"] == ["null"]

        server.stop()
        server.start()
        assert server.ask(op="watch", job=start["job"]) == [start, finding, done]
        assert server.http("GET", f"/watch?job={start['job']}&after=1").records == [start, done]
        [drawings, _] = server.ask(op="draw", patterns=[finding, {"vertices": ["A"], "edges": []}])
        article, plain = drawings["findings"]
        assert ("for 89% of such" in article, plain) == (True, None)
