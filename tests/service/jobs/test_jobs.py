import resource
import socket

import psutil
import pytest

from tests.service import ticking
from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, STARS, TICK, supports
from tests.service.harness import Server, results_in, until


def test_mines_a_served_graph(server):
    start, *patterns, done = server.ask(MINE)
    assert start["graph"]["reading"]["format"] == "lg"
    assert start["graph"] == {
        "vertices": 9,
        "edges": 6,
        "directed": False,
        "name": "stars",
        "reading": start["graph"]["reading"],
        "notes": ["collapsed 1 repeated edge"],
    }
    assert supports(patterns) == STAR_PATTERNS
    assert (done["status"], done["patterns"]) == ("complete", 2)
    assert server.ask(op="watch", job=start["job"]) == [start, *patterns, done]


def test_closing_the_sending_side_does_not_end_the_stream(server):
    with server.connect(b'{"op":"tick","graph":"stars","count":12,"pause_ms":100}') as connection:
        connection.socket.shutdown(socket.SHUT_WR)
        records = list(connection)
    assert results_in(records) == ticking.results(range(12))
    assert "progress" in [record["type"] for record in records]
    assert records[-1]["status"] == "complete"


def test_reading_options_apply_to_served_and_uploaded_graphs(server):
    uploaded = server.upload("mine.lg", STARS.encode())["name"]
    for graph in ("stars", uploaded):
        records = server.ask(MINE | {"graph": graph, "directed": True, "max_edges": 1})
        assert supports(records) == {"(a:Hub)-[:to]->(b:Leaf)": 3}
        records = server.ask(MINE | {"graph": graph, "ignore_edge_labels": True, "max_edges": 1})
        assert supports(records) == {"(a:Hub)--(b:Leaf)": 3}


def test_a_vertex_table_is_uploaded_too(server):
    edges = server.upload("edges.csv", b"source,target\n1,2\n3,4\n")["name"]
    table = server.upload("kinds.csv", b"id,kind\n1,A\n2,B\n3,A\n4,B\n")["name"]
    request = MINE | {"graph": edges, "vertices": table, "label_column": "kind", "min_support": 2}
    assert supports(server.ask(request)) == {"(a:A)--(b:B)": 2}


def test_files_that_appear_or_change_are_served_as_they_are_now(tmp_path):
    (folder := tmp_path / "graphs").mkdir()
    with Server(tmp_path, folder) as server:
        (folder / "stars.lg").write_text(STARS)
        assert supports(server.ask(MINE)) == STAR_PATTERNS
        (folder / "stars.lg").write_text(STARS.replace("Hub", "Bub"))
        assert "(a:Bub)-[:to]-(b:Leaf)" in supports(server.ask(MINE))
        (folder / "stars.txt").write_text("1 2\n")
        (folder / "secret.key").write_text("1 2\n")
        assert [graph["name"] for graph in server.ask(op="graphs")[:-1]] == [
            "stars.lg",
            "stars.txt",
        ]


@pytest.mark.parametrize("padding", [0, 3_000_000])
def test_watch_resumes_with_no_gap_and_no_repeat(server, padding):
    job = server.detach(**TICK, count=6, pause_ms=20, padding=padding)
    seen = []
    while len(seen) < 6:
        with server.connect(op="watch", job=job, after=len(seen)) as connection:
            seen += connection.results(2)
    assert seen == ticking.results(range(6), padding)
    assert [record["type"] for record in server.ask(op="watch", job=job, after=6)] == [
        "start",
        "done",
    ]
    assert "fewer results" in server.refusal(op="watch", job=job, after=7)["message"]


def test_watch_without_a_job_follows_all_and_names_them(server):
    earlier = server.detach(**TICK, count=20, pause_ms=100, padding=50_000)
    with server.connect(op="watch") as connection:
        found = {earlier: [next(connection)]}
        later = server.detach(**TICK, count=30, padding=50_000)
        found[later] = []
        while (
            sum(bool(records) and records[-1]["type"] == "done" for records in found.values()) < 2
        ):
            record = next(connection)
            found[record["job"]].append(record)
    for job, count in ((earlier, 20), (later, 30)):
        assert found[job][0]["type"] == "start"
        expected = ticking.results(range(count), 50_000)
        assert results_in(found[job]) == [record | {"job": job} for record in expected]


def test_a_stalled_client_holds_up_nobody_and_misses_nothing(server):
    with server.connect(**TICK, count=400, padding=100_000) as stalled:
        job = next(stalled)["job"]
        before = psutil.Process(server.process.pid).memory_info().rss
        assert len(results_in(server.ask(op="watch", job=job))) == 400
        assert psutil.Process(server.process.pid).memory_info().rss < before + 10 * 2**20
        assert [record["seq"] for record in results_in(stalled)] == list(range(1, 401))


def test_a_job_ends_when_its_submitter_goes_unless_it_is_detached(server):
    detached = server.detach(**ENDLESS)
    with server.connect(ENDLESS) as connection:
        attached = next(connection)["job"]
    assert server.ask(op="watch", job=attached)[-1]["status"] == "cancelled"
    assert server.job(detached)["status"] == "running"
    job, _ = server.ask(op="cancel", job=detached)
    assert (job["status"], job["request"]) == ("cancelled", ENDLESS | {"detach": True})
    assert len(results_in(server.ask(op="watch", job=detached))) == job["patterns"]
    assert [job["job"] for job in server.ask(op="jobs", last=2)[:-1]] == [detached, attached]


def test_a_lingering_job_lasts_while_anybody_follows_it(server):
    submitter = server.connect(**ENDLESS, linger=0.1)
    job = next(submitter)["job"]
    with server.connect(op="watch", job=job) as watcher:
        next(watcher)
        submitter.close()
        watcher.results(120)
        assert server.job(job)["status"] == "running"
    until(lambda: server.job(job)["status"] == "cancelled")


def test_a_task_that_keeps_killing_workers_fails_its_own_job_only(server):
    other = server.detach(**ENDLESS)
    *_, error, done = server.ask(**TICK, poison=True)
    assert (error["code"], done["status"]) == ("worker_died", "failed")
    assert supports(server.ask(MINE)) == STAR_PATTERNS
    assert server.ask(op="cancel", job=other)[0]["status"] == "cancelled"
    assert server.metric("worker_restarts_total") >= 2


def test_the_quota_ends_an_endless_job_and_pushes_out_the_oldest(tmp_path, graphs):
    with Server(tmp_path, graphs, "--quota", "1M") as server:
        oldest, newer = (server.ask(**TICK, count=4, padding=100_000)[0]["job"] for _ in range(2))
        *records, error, done = server.ask(**TICK, padding=100_000)
        assert (error["code"], done["status"], done["patterns"]) == ("quota", "limit", 5)
        assert results_in(records) == ticking.results(range(5), 100_000)
        assert server.refusal(op="watch", job=oldest)["code"] == "unknown_job"
        assert server.job(newer)["patterns"] == 4
        assert server.upload("big.lg", bytes(600_000))["code"] == "quota"
        until(lambda: not [*server.state.glob("trash/*"), *server.state.glob(f"jobs/{oldest}")])
        assert sum(path.stat().st_size for path in server.state.glob("*/*/*")) < 2**20


def test_logs_and_uploads_expire(tmp_path, graphs):
    with Server(tmp_path, graphs, "--keep-days", 1 / 86_400) as server:
        running = server.detach(**ENDLESS)
        server.ask(MINE)
        server.upload("a.lg", STARS.encode())
        until(lambda: len([*server.state.glob("jobs/*"), *server.state.glob("uploads/*")]) == 1)
        assert [job["job"] for job in server.ask(op="jobs")[:-1]] == [running]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit to fill the disk")
def test_long_results_are_whole_or_absent_however_the_job_ends(tmp_path, graphs):
    padding = 3 << 20
    with Server(tmp_path, graphs) as server:

        def ending(**fields):
            *records, done = server.ask(TICK | {"padding": padding} | fields)
            assert results_in(records) == ticking.results(range(done["patterns"]), padding)
            return done["status"], done["patterns"]

        assert ending(count=2) == ("complete", 2)
        assert ending(timeout=0.05, pause_ms=1)[0] == "timeout"
        _, hard = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (8 << 20, hard))
        assert ending(count=5) == ("failed", 2)


def test_a_full_disk_ends_the_job_and_the_server_lives(tmp_path, graphs):
    with Server(tmp_path, graphs) as server:
        server.ask(MINE)
        _, hard = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        job = server.detach(**ENDLESS)
        # No file may grow any more, so not even the ending can be written.
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100, hard))
        *records, error, done = server.ask(op="watch", job=job)
        assert (error["code"], done["status"]) == ("disk_full", "failed")
        assert results_in(records) == ticking.results(range(done["patterns"]))
        assert server.job(job)["status"] == "failed"
        assert server.refusal(MINE)["code"] == "disk_full"
        assert server.upload("a.lg", bytes(5000))["code"] == "disk_full"
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (hard, hard))
        assert supports(server.ask(MINE)) == STAR_PATTERNS
        server.stop()
        server.start()
        assert (server.job(job)["status"], server.job(job)["patterns"]) == (
            "failed",
            done["patterns"],
        )
