"""Nothing waits for ever, and whoever waits is told so."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice

import pytest

from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, STARS, TICK, supports
from tests.service.harness import Server, cli, until

WORKING = TICK | {"pause_ms": 5, "on_workers": True}


@pytest.fixture(scope="module")
def tight(tmp_path_factory, graphs):
    """Two megabytes above the least bound that a server accepts."""
    limits = {"health_seconds": 0.05}
    folder = tmp_path_factory.mktemp("tight")
    with Server(folder, graphs, "--memory", "114M", limits=limits) as server:
        server.ask(MINE)
        yield server


def unread(server, number):
    return server.upload("stars.lg", STARS.encode() + b"\n" * number)["name"]


@contextmanager
def running(server, request, count=1):
    jobs = [server.detach(**request) for _ in range(count)]
    try:
        yield jobs
    finally:
        for job in jobs:
            assert server.ask(op="cancel", job=job)[0]["status"] == "cancelled"


def test_a_bound_at_which_no_graph_could_be_read_is_refused_at_the_start(tmp_path):
    refused = cli("serve", "--workers", 1, "--memory", "111M", "--port", 0, "--state-dir", tmp_path)
    assert (refused.returncode, "the least that would do is 112M" in refused.stderr) == (2, True)


def test_first_requests_for_unread_graphs_all_get_their_answers(tight):
    requests = [{"op": "info", "graph": unread(tight, number)} for number in range(1, 5)]
    with ThreadPoolExecutor() as threads:
        assert [answer[1]["edge_count"] for answer in threads.map(tight.ask, requests)] == [6] * 4


def test_a_small_job_gets_through_when_endless_ones_fill_the_memory(tight):
    with running(tight, WORKING, count=3) as jobs:
        assert supports(tight.ask(MINE)) == STAR_PATTERNS
        assert supports(tight.ask(MINE | {"graph": unread(tight, 5)})) == STAR_PATTERNS
        for job in jobs:
            before = tight.job(job)["patterns"]
            until(lambda: tight.job(job)["patterns"] > before)  # noqa: B023


def test_a_queued_request_is_told_so_and_its_timeout_runs(tight):
    # These use no worker, so they cannot be paused.
    with running(tight, ENDLESS, count=2):
        with tight.connect(MINE | {"timeout": 0.01}) as connection:
            start, notice, *_, done = connection
        assert (start["type"], notice["queued"], done["status"]) == ("start", True, "timeout")
        request = MINE | {"graph": unread(tight, 6)}
        with tight.connect(request) as connection:
            assert [record["queued"] for record in islice(connection, 2)] == [True, True]
        request["timeout"] = 0.1
        *notices, error = tight.connect(request | {"detach": True, "notices": True})
        assert notices[0]["queued"]
        assert (error["code"], "timeout" in error["message"]) == ("limit", True)
        # A client of release 0.1.0 takes the first record of a durable job for its start.
        assert list(tight.connect(request | {"linger": 30})) == [error]
        words = request["graph"], "-s", 3, "--timeout", 0.1, "--server", tight.address
        ended = cli("mine", *words)
        assert (ended.returncode, "queued: waiting" in ended.stderr) == (3, True)


@pytest.mark.skipif(sys.platform != "linux", reason="ps is too slow for these short looks")
def test_health_fails_while_work_stands_still_and_the_worker_is_replaced(tight):
    def health():
        return tight.http("GET", "/health")

    # It is stopped again if it was replaced before a slow machine let this test see the stall.
    def has_stalled():
        for worker in tight.workers():
            worker.send_signal(signal.SIGSTOP)
        return (answer := health()).status == 503 and answer.body == b'{"status":"stalled"}\n'

    with running(tight, WORKING) as [job]:
        until(lambda: tight.job(job)["patterns"])
        until(has_stalled)
        before = tight.job(job)["patterns"]
        until(lambda: tight.job(job)["patterns"] > before + 1)
    until(lambda: health().status == 200)
