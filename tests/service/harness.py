"""A real server in a process of its own, on a free loopback port, and plain clients of it."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import orjson
import psutil

from tests.service.schemas import check_record

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 60

_CHECKED_RECORDS, _CHECKED_BYTES = 30, 2**16


class Server:
    def __init__(self, folder, *arguments, limits=None, env=None, workers=1):
        self.state = Path(folder) / "state"
        self.port = 0
        self.process = None
        self._stderr = Path(folder) / "stderr"
        self._command = [sys.executable, "-m", "tests.service.launch", json.dumps(limits or {})]
        self._command += map(str, (*arguments, "--state-dir", self.state, "--workers", workers))
        self._env = environment(**(env or {}))

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def messages(self):
        return self._stderr.read_text()

    def start(self):
        """Start, or start again on the same port."""
        with self._stderr.open("w") as stderr:
            command = [*self._command, "--port", str(self.port)]
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stderr=stderr, cwd=ROOT, env=self._env
            )
        until(lambda: "jobs in" in self.messages or self.process.poll() is not None)
        assert self.process.poll() is None, self.messages
        self.port = int(re.search(r"http://\S+:(\d+)", self.messages)[1])
        return self

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self.process.stdin.close()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        assert "Traceback" not in self.messages, self.messages

    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def connect(self, request=None, **fields):
        return Connection(self.port, request or fields or None)

    def ask(self, request=None, **fields):
        """The whole answer, without progress."""
        with self.connect(request, **fields) as connection:
            return [record for record in connection if record["type"] != "progress"]

    def refusal(self, request=None, **fields):
        [error] = self.ask(request, **fields)
        assert error["type"] == "error"
        return error

    def detach(self, **fields):
        with self.connect(detach=True, **fields) as connection:
            return next(connection)["job"]

    def job(self, job):
        return self.ask(op="jobs", job=job)[0]

    def upload(self, name, content):
        request = orjson.dumps({"op": "upload", "name": name, "size": len(content)})
        return self.ask(request + b"\n" + content)[0]

    def http(self, method, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE)) as connection:
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            body = orjson.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            response.body = response.read()
        if "ndjson" in response.headers.get("Content-Type", ""):
            records = map(check_record, map(orjson.loads, response.body.splitlines()))
            response.records = [record for record in records if record["type"] != "progress"]
        return response

    def metric(self, name):
        text = self.http("GET", "/metrics").body.decode()
        return float(re.search(rf"^asyncfsm_{re.escape(name)} (\S+)$", text, re.MULTILINE)[1])


class Connection:
    """Iterates over the records of one answer. The first few are held to their schemas."""

    def __init__(self, port, request):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.file = self.socket.makefile("rb")
        self._count = 0
        if request is not None:
            line = request if isinstance(request, bytes) else orjson.dumps(request) + b"\n"
            with suppress(ConnectionError):  # A refusal may come before the end of it.
                self.socket.sendall(line)

    def __iter__(self):
        return self

    def __next__(self):
        try:
            line = self.file.readline()
        except ConnectionResetError:
            line = b""
        if not line.endswith(b"\n"):
            raise StopIteration
        record = orjson.loads(line)
        self._count += 1
        return (
            check_record(record)
            if (self._count < _CHECKED_RECORDS and len(line) < _CHECKED_BYTES)
            or "seq" not in record
            else record
        )

    def results(self, count):
        found = (record for record in self if "seq" in record)
        return [next(found) for _ in range(count)]

    def close(self):
        self.file.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def environment(**changes):
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    kept = {name: value for name, value in os.environ.items() if name != "ASYNCFSM_TOKEN"}
    return kept | {"PATH": path, "no_proxy": "*"} | changes


def at_start_up(folder, source):
    """Variables under which every interpreter runs `source` first."""
    (folder := folder / "start-up").mkdir()
    (folder / "sitecustomize.py").write_text(source)
    return {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


def command(*words):
    return [sys.executable, "-m", "asyncfsm", *map(str, words)]


def cli(*words, env=None, **settings):
    settings |= {"capture_output": True, "text": True, "timeout": PATIENCE}
    return subprocess.run(command(*words), env=environment(**(env or {})), **settings)


def records_in(text):
    return [check_record(json.loads(line)) for line in text.splitlines()]


def results_in(records):
    return [record for record in records if "seq" in record]


def as_set(records):
    """Results without their order."""
    results = (record | {"seq": 0} for record in results_in(records))
    return sorted(orjson.dumps(result, option=orjson.OPT_SORT_KEYS) for result in results)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
