"""Memory is charged to whoever asked for it."""

import random
import socket
import sys
from contextlib import ExitStack
from itertools import islice, product
from pathlib import Path
from string import ascii_letters, digits

import orjson
import pytest

from bench.soak.run import MEMORY, QUOTA, WORK_QUOTA, soak
from tests.service import trials
from tests.service.conftest import MINE, TICK
from tests.service.harness import Server, at_start_up, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports PSS")

BOUND = 160 << 20
VERTICES = 30_000


@pytest.fixture(scope="module")
def bounded(tmp_path_factory, graphs):
    """It stays within its bound, and a bystander's job outlives every test."""
    folder = tmp_path_factory.mktemp("bounded")
    ring = (f"v{n:079} v{(n + 1) % VERTICES:079}\n" for n in range(VERTICES))
    (folder / "ring.txt").write_text("".join(ring))
    (folder / "chain.txt").write_text("".join(f"v{n:05000} v{n + 1:05000}\n" for n in range(100)))
    limits = {"large_requests": 4}
    with Server(folder, graphs, folder, "--memory", BOUND, limits=limits) as server:
        bystander = server.detach(**TICK, pause_ms=50, on_workers=True)
        with trials.sampling_pss(server) as samples:
            yield server
        assert server.job(bystander)["status"] == "running"
        assert max(samples) < BOUND


def test_many_large_drawings_for_clients_that_read_nothing(bounded):
    chance = random.Random(1)
    edges = [[0, 1, f"{chance.random()}" * 30] for _ in range(10)]
    request = {"op": "draw", "patterns": [{"vertices": ["A", "B"], "edges": edges}] * 64}
    line = orjson.dumps(request) + b"\n"
    assert 350_000 < len(line) < 450_000
    with ExitStack() as stack:
        clients = [stack.enter_context(bounded.connect(line)) for _ in range(80)]
        assert bounded.ask(MINE)[-1]["status"] == "complete"
        for client in clients:
            client.socket.recv(1, socket.MSG_PEEK)
        # Answers that nobody reads keep no place from an upload.
        assert bounded.upload("one.lg", b"v 0 A\n")["type"] == "graph"
        answers = [next(client) for client in clients]
    drawn = [answer["patterns"] for answer in answers if answer.get("code") != "busy"]
    [alone] = bounded.ask(request | {"patterns": request["patterns"][:1]})[0]["patterns"]
    assert drawn
    assert drawn == [[alone] * 64] * len(drawn)


def test_a_drawing_that_cannot_fit_is_refused(bounded):
    assert bounded.refusal(op="draw", labels=["<" * 900_000])["code"] == "memory"


def test_the_requests_of_unfinished_jobs_are_bounded(bounded):
    labels = list(map("".join, islice(product(ascii_letters + digits, repeat=3), 170_000)))
    error = bounded.refusal(MINE | {"exclude_label": labels})
    assert (error["code"], "unfinished jobs" in error["message"]) == ("too_large", True)


@pytest.mark.parametrize(
    ("fits", "too_much"),
    [
        ({"op": "match", "pattern": "()--()"}, {"pattern": "--".join(["()"] * 12)}),
        ({"op": "mine", "min_support": 2, "max_vertices": 2}, {"max_vertices": 8}),
    ],
)
def test_domains_are_written_if_they_fit_and_refused_if_not(bounded, fits, too_much):
    request = fits | {"graph": "ring", "domains": True}
    _, pattern, done = bounded.ask(request)
    assert pattern["domains"] == [[f"v{n:079}" for n in range(VERTICES)]] * 2
    assert done["status"] == "complete"
    assert bounded.refusal(request | too_much)["code"] == "memory"


def test_ended_jobs_keep_neither_their_requests_nor_long_labels(tmp_path, graphs):
    def match(number):
        pattern = f"(a:`L {number}{'x' * 900_000}`)--(b)"
        assert server.ask(op="match", graph="stars", pattern=pattern)[1]["support"] == 0

    # Python's own collections come by the count of objects, so they may be long in coming.
    with Server(tmp_path, graphs, env=at_start_up(tmp_path, "import gc; gc.disable()")) as server:
        match(0)  # This imports the operation, and starts a thread.
        before = trials.pss(server)
        for number in range(1, 9):
            match(number)
        until(lambda: trials.pss(server) < before + (5 << 20))


def test_a_record_past_what_was_reserved_stops_its_own_job(bounded):
    request = {"op": "mine", "graph": "chain", "min_support": 2, "domains": True}
    *_, error, done = bounded.ask(request | {"min_vertices": 28})
    assert ("domains of a pattern of 28" in error["message"], done["status"]) == (True, "limit")


def test_the_meter_counts_a_process_once_though_two_threads_list_it(server, monkeypatch):
    """That happens while a server dies, as its threads hand their children on."""
    glob, before = Path.glob, trials.pss(server)
    monkeypatch.setattr(Path, "glob", lambda *arguments: 9 * list(glob(*arguments)))
    assert len(trials.pss_by_process(server)) == 2
    assert trials.pss(server) < 1.5 * before


def test_a_short_soak(tmp_path):
    report = soak(tmp_path, seed=3, kills=4, clients=4, pause=0.5)
    assert report.faults == []
    assert MEMORY // 4 < report.memory <= MEMORY, report.at_peak
    assert any(line.endswith("MB, -c asyncfsm worker") for line in report.at_peak)
    assert 0 < report.stored <= QUOTA
    assert report.stored < report.disk <= QUOTA + WORK_QUOTA
