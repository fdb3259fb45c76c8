import sys

import psutil
import pytest

from bench.answers import differences, read_expected
from tests.service import trials
from tests.service.conftest import MINE
from tests.service.harness import Server, until

needs_pss = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports PSS")


def test_killed_workers_and_servers_change_no_result(tmp_path, shared):
    expected = read_expected(shared / "expected/mni-hprd-50-6.ndjson.gz")
    request = trials.YEAST | {"graph": "hprd"}
    limits = {"checkpoint_seconds": 0.05}
    with Server(tmp_path, shared / "graphs", limits=limits, workers=2) as server:
        found = trials.follow_through_kills(server, request, 1, len(expected), kills=5)
    assert differences(found, expected) == []


@needs_pss
async def test_200_clients_of_which_20_stall(tmp_path, shared):
    server = Server(tmp_path, shared / "graphs", "--memory", "384M", workers=2)
    with server, trials.sampling_pss(server) as samples:
        counts = await trials.follow_in_a_crowd(server, trials.YEAST, readers=180, stalled=20)
    assert counts == [25_338] * 200
    assert max(samples) < 384 * 2**20


@needs_pss
def test_jobs_in_a_row_leave_memory_and_open_files_flat(server):
    def run(count):
        for _ in range(count):
            trials.timed(server, MINE)
        until(lambda: server.metric("connections") == 1)

    def open_files():
        return sum(p.num_fds() for p in (psutil.Process(server.process.pid), *server.workers()))

    run(50)
    memory, files = trials.pss(server), open_files()
    run(300)
    until(lambda: open_files() <= files)
    assert trials.pss(server) < memory + 8 * 2**20


def test_a_small_job_gets_through_beside_an_endless_one(tmp_path, shared):
    expected = read_expected(shared / "expected/mni-citeseer-300-any.ndjson.gz")
    with Server(tmp_path, shared / "graphs") as server:
        with server.connect(op="mine", graph="yeast", min_support=50) as endless:
            job = next(endless)["job"]
            endless.results(100)
            found = server.ask(op="mine", graph="citeseer", min_support=300)[1:-1]
            assert server.job(job)["status"] == "running"
        assert differences(found, expected) == []


def test_a_graph_too_large_for_the_bound_is_refused_and_the_server_lives(tmp_path, graphs):
    edges = "".join(f"{'a' * 500}{n} {'b' * 500}{n}\n" for n in range(100_000))
    with Server(tmp_path, graphs, "--memory", "128M") as server:
        name = server.upload("wide.txt", edges.encode())["name"]
        assert server.refusal(MINE | {"graph": name})["code"] == "memory"
        assert server.ask(MINE)[-1]["patterns"] == 2
