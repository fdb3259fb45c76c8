"""`--cluster` as users meet it."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from asyncfsm.runtime.pools.dask.host import sweep
from tests.cli.running import COMMAND, is_running, run, started, unnumbered, wait_until
from tests.runtime.pools.test_start_method import python

DASK = [sys.executable, "-m", "dask"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cluster local:0", "--cluster must be"),
        ("--cluster somewhere", "--cluster must be"),
        ("--cluster local:2 --workers 2", "--cluster has its own workers"),
        ("--partitioned", "--partitioned needs --cluster"),
        ("--cluster local:2 --partitioned --memory 340M", "the least that would do"),
        ("--cluster local:2 --memory 100M", "with 2 workers the least that would do"),
    ],
)
def test_refusals(words, message):
    done = run("mine", "example", "-s", 40, *words.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


def test_a_missing_extra_is_named(tmp_path):
    (tmp_path / "distributed.py").write_text("raise ImportError")
    done = run("mine", "example", "-s", 40, "--cluster", "local:1", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.endswith("install asyncfsm with its `cluster` extra\n")


def test_an_unreachable_scheduler_is_named(tmp_path):
    hurried = (
        "from asyncfsm.runtime.pools.dask import connection; connection.CONNECT_SECONDS = 0.2; "
        "from asyncfsm import cli; cli.main()"
    )
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        words = ["mine", "example", "-s", 40, "--cluster", address]
        with started(words, tmp_path, [sys.executable, "-c", hurried], text=True) as process:
            said = process.communicate(timeout=60)[1]
    assert (process.returncode, said.count("\n")) == (1, 1)
    assert f"cannot reach a Dask scheduler at {address}" in said


def test_a_cluster_leaves_the_callers_loggers_as_they_were():
    script = """
import logging, sys, asyncfsm
logging.basicConfig(level="INFO", format="%(name)s %(message)s", stream=sys.stdout)
logging.getLogger("asyncfsm").setLevel("ERROR")
logging.getLogger("tornado.access").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("distributed.client").setLevel("DEBUG")
asyncfsm.info(asyncfsm.read_graph("example"), cluster="local:1")
for name in "tornado.access", "tornado.general", "bokeh", "distributed.client", "distributed.core":
    logging.getLogger(name).info("heard")
"""
    assert python("-c", script).splitlines() == [
        "heard",
        "tornado.access heard",
        "tornado.general heard",
        "bokeh heard",
        "distributed.client heard",
        "distributed.core heard",
    ]


def test_a_local_cluster_keeps_to_loopback_and_ends_at_ctrl_c(endless, tmp_path):
    words = [*endless[:4], "--cluster", "local:2", "--partitioned"]
    with started(words, tmp_path) as process:
        process.stdout.readline()
        workers = process.children()
        listening = [
            each.laddr.ip
            for member in (process, *workers)
            for each in member.net_connections()
            if each.status == psutil.CONN_LISTEN
        ]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert process.stderr.readlines()[1].startswith(b"asyncfsm: cancelled: ")
    assert (len(workers), listening) == (2, ["127.0.0.1"] * 6)
    assert not any(map(is_running, workers))
    assert not list(tmp_path.iterdir())


def test_a_server_runs_its_jobs_on_the_cluster(tmp_path):
    words = ["serve", "--cluster", "local:1", "--port", 0, "--state-dir", tmp_path / "state"]
    with started(words, tmp_path / "scratch") as server:
        address = re.search(rb"http://([\d.:]+)", server.stderr.readline())[1].decode()
        spread = run("mine", "example", "-s", 40, "--server", address, "--partitioned")
        assert not list(tmp_path.glob("scratch/*/dask-scratch-space/*/graph-*"))
        remote = run("mine", "example", "-s", 40, "--server", address)
        assert list(tmp_path.glob("scratch/*/dask-scratch-space/*/graph-*"))
        server.terminate()
        assert b"Traceback" not in server.communicate(timeout=60)[1]
    assert unnumbered(remote.stdout) == unnumbered(run("mine", "example", "-s", 40).stdout) != []
    assert unnumbered(spread.stdout) == unnumbered(remote.stdout)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_both_modes_work_over_tls(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    ends = {"key": str(key), "cert": str(certificate)}
    tls = {"ca-file": str(certificate), "scheduler": ends, "worker": ends, "client": ends}
    settings = {"distributed": {"comm": {"require-encryption": True, "tls": tls}}}
    (tmp_path / "dask.yaml").write_text(json.dumps(settings))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "dask.yaml"))
    with ExitStack() as stack, (tmp_path / "log").open("a") as log:

        def start(*words):
            where = "--protocol tls --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
            words = [*words, *where.split(), "--scheduler-file", tmp_path / "scheduler.json"]
            stack.enter_context(started(words, tmp_path / "scratch", DASK, stderr=log))

        start("scheduler", "--port", 0)
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", 1)
        wait_until(lambda: (tmp_path / "log").read_text().count("Registered to:") == 2)
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        assert address.startswith("tls://")
        words = ["mine", "example", "-s", 40]
        local = unnumbered(run(*words).stdout)
        jobs = [
            stack.enter_context(started([*words, "--cluster", *mode], tmp_path / "scratch"))
            for mode in ([address], [address, "--partitioned"], ["local:1"])
        ]
        for job in jobs:
            output, said = job.communicate(timeout=60)
            assert unnumbered(output) == local != [], said


def test_old_files_on_a_host_are_swept(tmp_path):
    ages = {"job-1": 10, "job-2": 1000, "graph-a": 1000, "graph-b": 100_000}
    for name, age in ages.items():
        (tmp_path / name).mkdir() if "job" in name else (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - age,) * 2)
    sweep(tmp_path, time.time())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["graph-a", "job-1"]


class Network:
    """Hosts 10.77.0.1, 10.77.0.2 and so on, each a network namespace, joined by a bridge."""

    def __init__(self, stack, folder, count):
        self.stack, self.folder, self.log = stack, folder, folder / "dask.log"
        self.names = [f"asyncfsm-test-{os.getpid()}-{number}" for number in range(count + 1)]
        switch = self.names[0]
        for name in self.names:
            self.ip(f"netns add {name}")
            stack.callback(self.ip, f"netns delete {name}")
        self.ip(f"-n {switch} link add name hub up type bridge")
        for number, name in enumerate(self.names[1:], 1):
            self.ip(f"-n {switch} link add name port{number} type veth peer name wire netns {name}")
            self.ip(f"-n {switch} link set port{number} master hub up")
            self.ip(f"-n {name} address add 10.77.0.{number}/24 dev wire")
            for link in ("wire", "lo"):
                self.ip(f"-n {name} link set {link} up")

    def ip(self, words):
        subprocess.run(["ip", *words.split()], check=True, capture_output=True)

    def start(self, host, command, words, **settings):
        """Each host has a temporary folder of its own."""
        command = ["ip", "netns", "exec", self.names[host], *command]
        scratch = self.folder / f"host-{host}"
        return self.stack.enter_context(started(words.split(), scratch, command, **settings))

    def start_dask(self, host, words, **settings):
        where = f"--host 10.77.0.{host} --no-dashboard --dashboard-address 10.77.0.{host}:0"
        with self.log.open("a") as log:
            return self.start(host, DASK, f"{words} {where}", stderr=log, **settings)


def test_a_cluster_of_separate_hosts(tmp_path):
    with ExitStack() as stack:
        try:
            network = Network(stack, tmp_path, 4)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("may not create network namespaces")
        worker = "worker 10.77.0.1:8786 --no-nanny --nthreads"
        scheduler = network.start_dask(1, "scheduler")
        network.start_dask(2, f"{worker} 1")
        network.start_dask(3, f"{worker} 2")
        wait_until(lambda: network.log.read_text().count("Registered to:") == 2)

        words = "mine example -s 40 --cluster 10.77.0.1:8786"
        local = unnumbered(run("mine", "example", "-s", 40).stdout)
        for job in [network.start(4, COMMAND, f"{words} {mode}") for mode in ("", "--partitioned")]:
            assert unnumbered(job.communicate(timeout=60)[0]) == local
        assert list(tmp_path.glob("host-[23]/*/asyncfsm-*/graph-*"))

        # The coordinator of one job is killed. In another, a worker with another version joins,
        # and then the scheduler goes.
        endless = "mine example -s 2 --min-vertices 32 --events --cluster 10.77.0.1:8786"
        killed, job = (network.start(host, COMMAND, endless) for host in (4, 1))
        killed.stdout.readline()
        killed.kill()
        wait_until(lambda: not list(tmp_path.glob("host-4/asyncfsm-*")))

        other = tmp_path / "other" / "asyncfsm-9.9.dist-info"
        other.mkdir(parents=True)
        (other / "METADATA").write_text("Name: asyncfsm\nVersion: 9.9\n")
        job.stdout.readline()
        network.start_dask(2, f"{worker} 1", cwd=other.parent)
        assert any(b"is left out: it has asyncfsm 9.9, and needs" in line for line in job.stderr)
        scheduler.kill()
        assert job.wait(60) == 1
        assert job.stderr.readlines()[-1].startswith(b"asyncfsm: lost the Dask scheduler")
