"""Bad requests, limits and the guards, on servers that the tests start on loopback."""

import re
import socket
from contextlib import ExitStack

import pytest

from asyncfsm.errors import InputError
from asyncfsm.service.transport import listener
from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, TICK, supports
from tests.service.harness import Server, at_start_up, cli, until

REFUSALS = [
    (b"hello\n" + b'{"op":"graphs"}\n', "bad_json", "not JSON"),
    (b"\n", "bad_json", "not JSON"),
    (b"\xff\xfe\x00\n", "bad_json", "not JSON"),
    (b"[1]\n", "bad_json", "object"),
    (b'{"a":' + b"[" * 16 + b"]" * 16 + b"}\n", "too_large", "16 levels"),
    (b"[" * 50_000 + b"]" * 50_000 + b"\n", "too_large", "16 levels"),
    (b'{"op":"' + b"x" * 2**21, "too_large", "1M"),
    ({"graph": "stars"}, "unknown_op", "op is missing"),
    ({"op": ["mine"]}, "unknown_op", "the ops are mine"),
    ({"op": "mine", "min_support": 2}, "bad_request", "graph is missing"),
    (MINE | {"min_suport": 2}, "bad_request", "'min_suport'; did you mean min_support?"),
    (MINE | {"directd": True}, "bad_request", "did you mean directed?"),
    (MINE | {"min_support": "many"}, "bad_request", "min_support must be"),
    (MINE | {"detach": "yes"}, "bad_request", "detach must be true or false"),
    (MINE | {"graph": 5}, "bad_request", "graph must be text"),
    (MINE | {"workers": 2}, "bad_request", "workers is for `asyncfsm serve`"),
    (MINE | {"graph": "star"}, "unknown_graph", "did you mean stars?"),
    (MINE | {"graph": "notes"}, "unknown_graph", "no graph"),
    (MINE | {"graph": "a\0b"}, "unknown_graph", "no graph"),
    (MINE | {"graph": "a.lg@" + "0" * 64}, "unknown_graph", "not here"),
    (MINE | {"graph": "broken"}, "bad_request", "broken.lg"),
    ({"op": "watch", "job": ".."}, "unknown_job", "no job"),
    ({"op": "watch", "after": 3}, "bad_request", "after needs a job"),
    ({"op": "cancel", "job": "0" * 12}, "unknown_job", "no job"),
    ({"op": "upload", "name": "../a", "size": 0}, "bad_request", "without its folder"),
    ({"op": "upload", "name": "..", "size": 0}, "bad_request", "without its folder"),
    ({"op": "upload", "name": "a"}, "bad_request", "size is missing"),
    ({"op": "upload", "name": "a", "size": 2**33}, "too_large", "4G"),
    (
        {"op": "draw", "patterns": [{"vertices": ["a"], "edges": [[0, 5, 1]]}]},
        "bad_request",
        "edges",
    ),
]


@pytest.mark.parametrize(("request_", "code", "words"), REFUSALS, ids=range(len(REFUSALS)))
def test_a_bad_request_gets_one_error_that_names_the_cause(server, request_, code, words):
    error = server.refusal(request_)
    assert error["code"] == code
    assert words in error["message"]
    assert str(server.state) not in error["message"]


def test_a_request_never_names_a_path(server, graphs):
    digest = server.upload("a.lg", b"v 0 A\n")["name"].partition("@")[2]
    for path in (str(graphs / "stars.lg"), f"../{graphs.name}/stars", f"../a.lg@{digest}"):
        for field in ("graph", "vertices"):
            assert "never a path" in server.refusal(MINE | {field: path})["message"]


def test_an_upload_that_is_cut_short_is_not_kept(server):
    with server.connect(b'{"op":"upload","name":"cut.lg","size":99}\nv 0 A\n') as connection:
        connection.socket.shutdown(socket.SHUT_WR)
        assert "after 6 of 99 bytes" in next(connection)["message"]
    assert "cut.lg" not in [graph.get("file") for graph in server.ask(op="graphs")]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://localhost:1"},
        {"Host": "other.example"},
        {"Host": "localhost.other.example", "Origin": "http://localhost.other.example"},
        {"Host": "other.example@localhost"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_another_origin_can_neither_start_nor_read_a_job(server, headers):
    before = server.ask(op="jobs")
    for request in (("POST", "/mine", MINE), ("GET", "/jobs"), ("OPTIONS", "/mine")):
        response = server.http(*request, **headers)
        assert (response.status, response.records[0]["code"]) == (403, "forbidden")
        assert "Access-Control-Allow-Origin" not in response.headers
    assert server.ask(op="jobs") == before


@pytest.mark.parametrize("host", ["localhost:7000", "127.0.0.1", "[::1]:7000"])
def test_the_page_s_own_origin_is_let_in(server, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec_Fetch_Site": "same-origin"}
    assert server.http("GET", "/graphs", **headers).status == 200


def test_a_token_guards_everything_but_health_and_the_page(tmp_path, graphs):
    (token_file := tmp_path / "token").write_text("sésame\n")
    with Server(tmp_path, graphs, "--token-file", token_file) as server:
        for token in (None, "sesame", 5, ""):
            assert server.refusal(MINE | {"token": token})["code"] == "unauthorized"
        assert supports(server.ask(MINE | {"token": "sésame"})) == STAR_PATTERNS
        for path, status in {"/jobs": 401, "/metrics": 401, "/health": 200, "/": 200}.items():
            assert server.http("GET", path, Authorization="Bearer no").status == status
        behind_proxy = {"Host": "mining.example", "Origin": "https://mining.example"}
        bearer = "Bearer sésame".encode()
        assert server.http("GET", "/jobs", Authorization=bearer, **behind_proxy).status == 200
        assert "needs a token" in cli("jobs", "--server", server.address).stderr
        listed = cli("jobs", "--server", server.address, env={"ASYNCFSM_TOKEN": "sésame"})
        assert listed.stdout.count("complete") == 1
        assert not any(
            "sésame".encode() in log.read_bytes() for log in server.state.glob("jobs/*/*")
        )


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_any_other_address_needs_a_token(monkeypatch, host):
    monkeypatch.setattr(socket, "create_server", None)  # Nothing is bound, even if this fails.
    with pytest.raises(InputError, match="needs a token"):
        listener.bind(host, 0, has_token=False)


def test_a_port_or_a_folder_in_use_is_named(server, tmp_path):
    taken = cli("serve", "--port", server.port, "--state-dir", tmp_path / "state")
    assert (taken.returncode, taken.stderr.count("\n")) == (1, 1)
    assert "--port" in taken.stderr
    assert "another server" in cli("serve", "--port", 0, "--state-dir", server.state).stderr
    (tmp_path / "thesis.tex").touch()
    assert "holds other files" in cli("serve", "--port", 0, "--state-dir", tmp_path).stderr
    missing = cli("serve", tmp_path / "none.lg", "--port", 0, "--state-dir", tmp_path / "state")
    assert (missing.returncode, "none.lg" in missing.stderr) == (2, True)


def test_past_a_limit_on_numbers_the_answer_is_busy(tmp_path, graphs):
    limits = {"unfinished_jobs": 1, "large_requests": 1}
    server = Server(tmp_path, graphs, "--max-connections", 3, limits=limits)
    with server, ExitStack() as stack:
        stack.enter_context(server.connect(op="upload", name="slow.lg", size=5))
        next(stack.enter_context(server.connect(ENDLESS)))
        until(lambda: "1 jobs are running" in server.refusal(MINE)["message"])
        until(lambda: "1 uploads" in server.upload("a.lg", b"")["message"])
        until(lambda: next(stack.enter_context(server.connect(op="watch")))["type"] == "start")
        assert "3 connections" in server.refusal(op="graphs")["message"]
        response = server.http("GET", "/graphs")
        assert (response.status, response.records[0]["code"]) == (503, "busy")
        stack.close()
        until(lambda: supports(server.ask(MINE)) == STAR_PATTERNS)


def test_a_full_server_still_answers_health_metrics_and_cancel(tmp_path, graphs):
    few_files = "import resource\nresource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))"
    server = Server(tmp_path, graphs, env=at_start_up(tmp_path, few_files))
    with server, ExitStack() as stack:
        notice = re.search(r"128 open files allows (\d+) connections, not 1000", server.messages)
        jobs = [server.detach(**ENDLESS) for _ in range(2)]

        def follow():
            return next(stack.enter_context(server.connect(op="watch")))["type"] == "start"

        for _ in range(int(notice[1])):
            until(follow)
        silent = [stack.enter_context(server.connect()) for _ in range(8)]  # all the spare ones
        assert server.http("GET", "/health").status == 200
        assert {next(connection)["code"] for connection in silent} == {"busy"}
        assert server.metric("connections") == int(notice[1])
        assert server.refusal(op="jobs")["code"] == "busy"
        assert server.http("GET", "/jobs").status == 503
        assert server.ask(op="cancel", job=jobs[0])[0]["status"] == "cancelled"
        assert server.http("POST", "/cancel", {"job": jobs[1]}).records[0]["status"] == "cancelled"


def test_idle_and_stalled_clients_are_dropped(tmp_path, graphs):
    limits = {"idle_seconds": 1, "stalled_seconds": 1, "upload_bytes": 10}
    with Server(tmp_path, graphs, limits=limits) as server, ExitStack() as stack:
        unfinished = [None, b'{"op":', {"op": "upload", "name": "a", "size": 5}]
        idle = [stack.enter_context(server.connect(request)) for request in unfinished]
        half_http = stack.enter_context(server.connect(b"GET /jobs HTTP/1.1\r\n"))
        stalled = stack.enter_context(server.connect(**TICK, pause_ms=50, padding=10**6))
        job = next(stalled)["job"]
        assert [[record["code"] for record in connection] for connection in idle] == [["idle"]] * 3
        assert list(half_http) == []
        until(lambda: server.job(job)["status"] == "cancelled")
        chunked = server.http("POST", "/upload?name=a.lg", iter([b"123456", b"123456"]))
        assert (chunked.status, chunked.records[0]["code"]) == (413, "too_large")
