"""The two quotas, and a state folder from which something else removes files."""

import gzip
import os
import shutil
import socket
import subprocess
import sys
import tempfile

import anyio
import pytest

from asyncfsm.errors import LimitError
from asyncfsm.runtime.removal import remove_job_folder
from asyncfsm.service.jobs.server_run import end_log
from asyncfsm.service.options import ServerLimits
from asyncfsm.service.storage.store import Store
from asyncfsm.service.storage.work_quota import WorkQuota
from tests.service.conftest import ENDLESS, MINE, STAR_PATTERNS, STARS, TICK, supports
from tests.service.harness import Server, cli, until


@pytest.fixture(scope="module")
def tight(tmp_path_factory, graphs):
    folder = tmp_path_factory.mktemp("tight")
    with Server(folder, graphs, "--quota", "1M", "--work-quota", "4M") as running:
        yield running


@pytest.mark.parametrize("detach", [False, True])
def test_the_job_whose_files_pass_the_work_quota_ends_and_no_other(tight, detach):
    bystander = tight.detach(**ENDLESS, spill=10)
    *_, error, done = tight.ask(**TICK, spill=100_000, pause_ms=5, detach=detach)
    assert (error["code"], done["status"]) == ("limit", "limit")
    assert "4M (--work-quota)" in error["message"]
    assert 30 < done["patterns"] <= 4 * 2**20 // 100_000 + 10
    assert tight.ask(op="cancel", job=bystander)[0]["status"] == "cancelled"
    until(lambda: tight.metric("work_bytes") < 100_000)
    until(lambda: not any("spilled" in names for *_, names in os.walk(tight.state)))


def test_a_graph_that_passes_the_work_quota_is_refused_and_no_job_ends(tight):
    bystander = tight.detach(**ENDLESS, spill=10)
    long_ids = "".join(f"a{number:01000},b{number:01000}\n" for number in range(2500))
    graph = tight.upload("a.csv.gz", gzip.compress(f"from,to\n{long_ids}".encode(), 1))["name"]
    error = tight.refusal(op="info", graph=graph)
    assert (error["code"], "--work-quota" in error["message"]) == ("quota", True)
    assert tight.ask(op="cancel", job=bystander)[0]["status"] == "cancelled"


def test_a_refused_or_abandoned_upload_removes_nothing(tight, tmp_path):
    jobs = [tight.ask(**TICK, count=4, padding=100_000)[0]["job"] for _ in range(2)]
    # No byte of this one is ever sent.
    assert tight.refusal(op="upload", name="a.lg", size=900_000)["code"] == "quota"
    unannounced = tight.http("POST", "/upload?name=a.lg", iter([bytes(100_000)] * 9))
    assert (unannounced.status, unannounced.records[0]["code"]) == (507, "quota")
    with tight.connect(op="upload", name="a.lg", size=500_000) as connection:
        connection.socket.sendall(bytes(499_999))
        connection.socket.shutdown(socket.SHUT_WR)
        assert "ended after" in next(connection)["message"]
    with (large := tmp_path / "large.lg").open("wb") as file:
        file.truncate(2**25)
    assert "--quota" in cli("info", large, "--server", tight.address).stderr
    assert [tight.job(job)["patterns"] for job in jobs] == [4, 4]
    assert tight.upload("a.lg", bytes(500_000))["type"] == "graph"
    assert [tight.job(job)["type"] for job in jobs] == ["error", "job"]


def test_a_job_s_last_records_get_their_room_like_any_others(tmp_path):
    with Store(tmp_path / "state", ServerLimits(quota_bytes=200)) as store:
        for job in "abc":
            with store.quota.pinned(f"jobs/{job}"):
                store.create_log(job, {}, {"type": "start"})
                end_log(store, job, [{"type": "done", "note": "x" * 15}])
        assert (list(store.logs), store.quota.used_bytes <= 200) == (["b", "c"], True)


def test_requests_work_after_a_cleaner_has_emptied_the_folders(tight):
    upload = MINE | {"graph": tight.upload("a.lg", STARS.encode())["name"]}
    job = tight.ask(MINE)[0]["job"]
    until(lambda: not list(tight.state.glob("trash/*")))
    for name in ("scratch", "work", "trash", "uploads", "jobs"):
        shutil.rmtree(tight.state / name, ignore_errors=True)
    assert tight.refusal(op="watch", job=job)["code"] == "unknown_job"
    assert len(tight.ask(op="jobs")) == 1
    assert supports(tight.ask(MINE)) == STAR_PATTERNS
    assert tight.refusal(upload)["code"] == "unknown_graph"
    tight.upload("a.lg", STARS.encode())
    assert supports(tight.ask(upload)) == STAR_PATTERNS


def test_the_default_leaves_as_much_free_as_is_taken(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=700)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    quota = WorkQuota([tmp_path / "scratch"], None)
    quota.used_bytes = 300
    assert quota.most_bytes == 500


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_unused_graphs_go_first_and_a_reader_s_nameless_files_count(tmp_path):
    (sources := tmp_path / "reading" / "sources").mkdir(parents=True)
    (unused := tmp_path / "unused").write_bytes(bytes(1000))
    quota = WorkQuota([tmp_path], 1000)
    quota.drop_unused = lambda: unused.unlink(missing_ok=True)

    async def read(reader, nameless):
        async with anyio.create_task_group() as group:
            group.start_soon(quota.enforce, lambda: [reader.pid])
            with pytest.raises(LimitError, match="work-quota"), quota.bounded(sources.parent):
                await anyio.wait_all_tasks_blocked()
                assert not unused.exists()
                nameless.write(bytes(1000))
                await anyio.sleep(60)
            assert nameless.tell() == 1000
            group.cancel_scope.cancel()

    with (
        tempfile.TemporaryFile(buffering=0) as nameless,
        subprocess.Popen(
            ["cat"], stdin=subprocess.PIPE, stdout=nameless, stderr=subprocess.DEVNULL, cwd=sources
        ) as reader,
    ):
        anyio.run(read, reader, nameless)


def test_large_and_small_files_are_gone_at_once(tmp_path):
    (folder := tmp_path / "job").mkdir()
    for size in (1, 2**25):
        with (folder / str(size)).open("wb") as file:
            file.truncate(size)
    remove_job_folder(folder)
    assert not folder.exists()
