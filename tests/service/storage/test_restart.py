import json
import shutil
import signal
from itertools import combinations
from pathlib import Path

import pytest

from asyncfsm.graph.read import EXAMPLE
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.service.storage.checkpoint import Checkpoint
from asyncfsm.service.storage.graph_reader import GRAPH_FILE, read_graph_files
from tests.service import ticking
from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, STARS, TICK, supports
from tests.service.harness import Server, at_start_up, cli, is_gone, results_in, until

GOLDEN = Path(__file__).parents[1] / "golden"
OFTEN = {"checkpoint_seconds": 0.05}


def checkpoint_of(server, job):
    return json.loads((server.state / "jobs" / job / "checkpoint.json").read_text())["state"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_loses_nothing(tmp_path, graphs, number):
    with Server(tmp_path, graphs, limits=OFTEN) as server:
        finished = server.ask(MINE)
        upload = server.upload("a.lg", STARS.encode())["name"]
        resuming = server.detach(**ENDLESS | {"graph": upload})
        forgetful = server.detach(**ENDLESS, forgetful=True)
        with server.connect(ENDLESS) as connection:
            attached = next(connection)["job"]
            seen = connection.results(20)
            until(lambda: checkpoint_of(server, resuming) and checkpoint_of(server, forgetful))
            workers = server.workers()
            assert server.stop(number) == (0 if number == signal.SIGTERM else -number)
            seen += results_in(connection)
        until(lambda: workers and all(map(is_gone, workers)))
        reached = checkpoint_of(server, resuming)["next"]
        with open(server.state / "jobs" / resuming / "log.ndjson", "ab") as log:
            log.write(b'{"type":"pattern","seq":9')

        server.start()
        assert server.ask(op="watch", job=finished[0]["job"]) == finished
        *records, error, done = server.ask(op="watch", job=attached)
        assert results_in(records)[: len(seen)] == seen
        assert (error["code"], done["status"]) == ("server_stopped", "failed")
        for job, resumed_at in ((resuming, reached), (forgetful, 0)):
            count = server.job(job)["patterns"] + 20
            with server.connect(op="watch", job=job) as connection:
                assert connection.results(count) == ticking.results(range(count))
                server.ask(op="cancel", job=job)
                assert list(connection)[-1]["resumed_at"] == resumed_at
        assert reached > 0


def test_a_checkpoint_ahead_of_its_log_is_not_used(tmp_path, graphs):
    with Server(tmp_path, graphs) as server:
        job = server.detach(**ENDLESS)
        until(lambda: server.job(job)["patterns"] > 10)
        server.stop()
        log = server.state / "jobs" / job / "log.ndjson"
        log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:5]))
        server.start()
        with server.connect(op="watch", job=job) as connection:
            assert connection.results(20) == ticking.results(range(20))


def test_a_match_resumes_without_an_index_and_beside_a_file_of_the_same_stem(tmp_path):
    (folder := tmp_path / "graphs").mkdir()
    pairs = [f"e {one} {other}" for one, other in combinations(range(40), 2)]
    (folder / "c.lg").write_text("\n".join([*(f"v {at} A" for at in range(40)), *pairs]))
    path = {"op": "match", "graph": "c", "pattern": "--".join(["(:A)"] * 9)}
    with Server(tmp_path, folder) as server:
        job = server.detach(**path, embeddings=10**12)
        until(lambda: server.job(job)["patterns"] > 1)
        server.stop(signal.SIGKILL)
        # As if it had been killed after these, and before its first checkpoint.
        log = server.state / "jobs" / job / "log.ndjson"
        with log.open("rb") as file:
            kept = [next(file) for _ in range(2002)]
        log.write_bytes(b"".join(kept[:1002]))
        (log.parent / "checkpoint.json").write_bytes(Checkpoint().encode())
        (folder / "c.csv").write_text("from,to\na,b\n")
        with server.start().connect(op="watch", job=job) as connection:
            assert connection.results(2000) == [*map(json.loads, kept[2:])]
        assert all(path.is_dir() for path in (server.state / "scratch").iterdir())


def test_a_job_is_on_the_disk_before_its_start_is_sent(tmp_path, graphs):
    noting = (
        "import os\n"
        "def fsync(descriptor, real=os.fsync):\n"
        "    real(descriptor)\n"
        f"    with open({str(tmp_path / 'synced')!r}, 'a') as file:\n"
        "        print(os.fstat(descriptor).st_ino, file=file)\n"
        "os.fsync = fsync\n"
    )
    never = {"checkpoint_seconds": 3600}
    with Server(tmp_path, graphs, limits=never, env=at_start_up(tmp_path, noting)) as server:
        folder = server.state / "jobs" / server.detach(**ENDLESS)
        synced = set(map(int, (tmp_path / "synced").read_text().split()))
        needed = folder / "log.ndjson", folder / "checkpoint.json", folder, *folder.parents[:3]
        assert [path for path in needed if path.stat().st_ino not in synced] == []


def test_a_job_does_not_resume_on_a_changed_graph(tmp_path):
    (graph := tmp_path / "stars.lg").write_text(STARS)
    with Server(tmp_path, graph) as server:
        job = server.detach(**TICK, pause_ms=1000)
        server.stop()
        graph.write_text(STARS + "e 0 3 to\n")
        *_, error, done = server.start().ask(op="watch", job=job)
        assert (error["code"], done["status"]) == ("graph_changed", "failed")


@pytest.fixture
def later_reader(tmp_path):
    """Variables under which the server and its readers drop the edge labels, as if by a change."""
    return at_start_up(
        tmp_path,
        "from asyncfsm.graph import draft\n"
        "Builder = draft._native.Builder\n"
        "draft._native.Builder = lambda directed, _: Builder(directed, True)\n",
    )


def test_a_job_keeps_its_graph_when_a_reader_changes(tmp_path, graphs, later_reader):
    with Server(tmp_path, graphs) as server:
        kept, damaged = (server.detach(**ENDLESS, directed=each) for each in (False, True))
    jobs = server.state / "jobs"
    (jobs / damaged / "graph").write_bytes(bytes(100))
    # This job is endless so that it stays unfinished. Its request now becomes one to mine.
    log = jobs / kept / "log.ndjson"
    header, start, *_ = log.read_text().splitlines()
    header = json.loads(header) | {"request": MINE | {"detach": True}}
    log.write_text(f"{json.dumps(header)}\n{start}\n")
    (jobs / kept / "checkpoint.json").write_bytes(Checkpoint().encode())
    with Server(tmp_path, graphs, env=later_reader) as server:
        assert "(a:Hub)--(b:Leaf)" in supports(server.ask(MINE))
        assert supports(server.ask(op="watch", job=kept)) == STAR_PATTERNS
        *_, error, done = server.ask(op="watch", job=damaged)
        assert (error["code"], done["status"]) == ("graph_changed", "failed")
        until(lambda: not list(jobs.glob("*/graph")))


def test_a_job_that_lost_its_graph_reads_the_file_again(tmp_path, graphs):
    with Server(tmp_path, graphs) as server:
        job = server.detach(**ENDLESS)
        server.stop()
        (server.state / "jobs" / job / "graph").unlink()
        count = server.start().job(job)["patterns"] + 5
        with server.connect(op="watch", job=job) as connection:
            assert connection.results(count) == ticking.results(range(count))


@pytest.mark.parametrize("release", sorted(path.name for path in GOLDEN.iterdir() if path.is_dir()))
def test_opens_the_state_folder_of_every_release(tmp_path, graphs, release):
    """Each holds an upload and three jobs on it: finished, detached, and cut by a SIGKILL."""
    server = Server(tmp_path, graphs)
    shutil.copytree(GOLDEN / release, server.state)
    with server:
        *jobs, _ = server.ask(op="jobs")
        assert len(jobs) == 3
        for job, status in zip(jobs, ["complete", "complete", "failed"], strict=True):
            lines = (GOLDEN / release / "jobs" / job["job"] / "log.ndjson").read_text().split("\n")
            stored = [json.loads(line) for line in lines[1:-1]]
            records = server.ask(op="watch", job=job["job"])
            assert records[: len(stored)] == stored
            assert records[-1]["status"] == status
            if status == "complete":
                assert supports(records) == STAR_PATTERNS
                assert [record["seq"] for record in results_in(records)] == [1, 2]


def test_what_a_later_release_wrote_is_left_alone(tmp_path, graphs):
    with Server(tmp_path, graphs) as server:
        server.stop()
        (later := server.state / "jobs" / ("a" * 12)).mkdir()
        (later / "log.ndjson").write_text('{"format":99}\n')
        (torn := server.state / "jobs" / ("b" * 12)).mkdir()
        (torn / "log.ndjson").write_text('{"form')
        assert len(server.start().ask(op="jobs")) == 1
        assert "format 99" in server.messages
    assert (later.exists(), torn.exists()) == (True, False)
    (server.state / "asyncfsm.json").write_text('{"format":99}')
    assert "later release" in cli("serve", "--port", 0, "--state-dir", server.state).stderr


def test_a_reader_can_start_again_in_the_folder_of_one_that_died(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Reading changes it, and this puts it back.
    arguments = str(tmp_path), {"graph": (EXAMPLE, "example.lg")}, ReadOptions(), 1 << 30
    digest, whole = read_graph_files(*arguments), (tmp_path / GRAPH_FILE).read_bytes()
    (tmp_path / GRAPH_FILE).write_bytes(whole[:1000])
    assert (read_graph_files(*arguments), (tmp_path / GRAPH_FILE).read_bytes()) == (digest, whole)
