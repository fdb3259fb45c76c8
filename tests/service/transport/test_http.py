import http.client
import json
import socket
from contextlib import closing
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from asyncfsm.query.file_formats import FORMATS
from tests.service import ticking
from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, STARS, supports
from tests.service.harness import PATIENCE, results_in, until


def test_http_gives_the_records_that_tcp_does(server):
    response = server.http("POST", "/mine", {"graph": "stars", "min_support": 3})
    assert supports(response.records) == STAR_PATTERNS
    job = response.records[0]["job"]
    assert server.ask(op="watch", job=job) == response.records
    start, _, *rest = response.records
    assert server.http("GET", f"/watch?job={job}&after=1").records == [start, *rest]
    assert server.http("GET", "/graphs").records == server.ask(op="graphs")


def test_an_operation_needs_no_route_of_its_own(server):
    response = server.http("POST", "/tick", {"graph": "stars", "count": 3, "padding": 200_000})
    assert results_in(response.records) == ticking.results(range(3), 200_000)


def test_the_page_offers_every_registered_format(server):
    menu = server.http("GET", "/").body.decode().partition('<select name="format">')[2]
    assert all(f'<option value="{name}">' in menu.partition("</select>")[0] for name in FORMATS)


def test_an_upload_keeps_its_odd_name(server):
    name = '-naïve "graph" <1> @ 100%.lg'
    graph, _ = server.http("POST", f"/upload?name={quote(name)}", STARS.encode() + b"\n\n").records
    assert graph["file"] == name
    assert graph in server.ask(op="graphs")
    assert supports(server.ask(MINE | {"graph": graph["name"]})) == STAR_PATTERNS


@pytest.mark.parametrize(
    ("request_", "status", "code"),
    [
        (("POST", "/mine", b"graph=stars"), 400, "bad_json"),
        (("POST", "/mine", MINE | {"top": "x"}), 400, "bad_request"),
        (("POST", "/jobs", MINE), 400, "bad_request"),
        (("POST", "/mine", MINE | {"graph": "none"}), 404, "unknown_graph"),
        (("POST", "/mine", b" " * 2**21), 413, "too_large"),
        (("GET", "/mine?graph=stars&min_support=3"), 405, "bad_method"),
        (("GET", "/watch?job=0&after=x"), 400, "bad_request"),
        (("GET", "/../http.py"), 404, "unknown_op"),
    ],
)
def test_a_refusal_is_an_error_record_with_a_status(server, request_, status, code):
    response = server.http(*request_)
    assert (response.status, [record["code"] for record in response.records]) == (status, [code])


def test_malformed_http_is_refused_quietly(server):
    with server.connect(b"GET / nonsense\r\n\r\n") as connection:
        assert b" 400 " in connection.file.readline()
    assert "Traceback" not in server.messages


def test_records_stream_and_the_job_ends_with_the_connection(server):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, PATIENCE)) as connection:
        connection.request("POST", "/tick", json.dumps(ENDLESS))
        with connection.getresponse() as response:
            job = json.loads(response.readline())["job"]
            assert json.loads(response.readline())["type"] in ("pattern", "progress")
    until(lambda: server.job(job)["status"] == "cancelled")


def test_health_and_metrics(server):
    assert json.loads(server.http("GET", "/health").body) == {"status": "ok"}
    results = server.metric("results_total")
    complete = server.metric('jobs_ended_total{status="complete"}')
    server.ask(MINE)
    assert server.metric("results_total") == results + 2
    assert server.metric('jobs_ended_total{status="complete"}') == complete + 1
    families = text_string_to_metric_families(server.http("GET", "/metrics").body.decode())
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert 0 < values["asyncfsm_memory_bytes"] < values["asyncfsm_memory_bound_bytes"]


def test_a_client_may_close_its_sending_side(server):
    def answer(request):
        with server.connect(request) as connection:
            connection.socket.shutdown(socket.SHUT_WR)
            return connection.file.read()

    body = json.dumps(MINE).encode()
    head = b"POST /mine HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body)
    assert b'"status":"complete","patterns":2' in answer(head + body)
    assert b"cut short" in answer(head + body[:-1])
    assert b'"ok"' in answer(b"GET /health HTTP/1.0\r\n\r\n")


@pytest.mark.parametrize(
    ("path", "status"), [("/jobs", 200), ("/watch", 200), ("/watch?job=0", 404), ("/mine", 405)]
)
def test_head_gives_the_headers_alone(server, path, status):
    with server.connect(f"HEAD {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()) as connection:
        head, _, body = connection.file.read().partition(b"\r\n\r\n")
    assert (int(head.split()[1]), b"x-ndjson" in head, body) == (status, True, b"")


@pytest.mark.parametrize(
    ("path", "size", "status"),
    [
        ("/upload?name=a.lg", 6, 100),
        ("/upload?name=a.lg", 2**33, 413),
        ("/upload?name=..", 6, 400),
        ("/mine", 2**21, 413),
        ("/none", 6, 404),
    ],
)
def test_only_an_acceptable_request_is_told_to_continue(server, path, size, status):
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
    with server.connect(f"{head}Content-Length: {size}\r\n\r\n".encode()) as connection:
        assert int(connection.file.readline().split()[1]) == status
        if status == 100:
            connection.socket.sendall(b"v 0 A\n")
            assert connection.file.read().startswith(b"\r\nHTTP/1.1 200 OK")
