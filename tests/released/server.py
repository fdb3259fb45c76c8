"""Runs `asyncfsm serve` on a free loopback port, and talks to it over TCP and HTTP."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
from contextlib import closing, contextmanager

from tests.cli.running import COMMAND, PATIENCE, wait_until

HOST = "127.0.0.1"
LIFETIME = 600  # seconds, after which an alarm ends a server whose test was killed


def environment(**changes):
    """This process's variables, less any that would steer asyncfsm."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("ASYNCFSM_")}
    return kept | {name: str(value) for name, value in changes.items()}


class Server:
    def __init__(self, process, port):
        self.process = process
        self.port = port
        self.address = f"{HOST}:{port}"

    @contextmanager
    def answer(self, request, body=b""):
        """The records that answer a request over TCP, as they come."""
        with socket.create_connection((HOST, self.port), PATIENCE) as connection:
            connection.sendall(json.dumps(request).encode() + b"\n" + body)
            with connection.makefile("rb") as lines:
                yield map(json.loads, lines)

    def ask(self, request, body=b""):
        with self.answer(request, body) as records:
            return list(records)

    def detach(self, request):
        """Start a job that outlives its connection, and return its id."""
        with self.answer(request | {"detach": True}) as records:
            return next(records)["job"]

    def upload(self, name, content):
        return self.ask({"op": "upload", "name": name, "size": len(content)}, content)[0]["name"]

    def http(self, method, path, body=None, headers=None):
        """The status, media type and body of the response."""
        with closing(http.client.HTTPConnection(HOST, self.port, timeout=PATIENCE)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.headers.get_content_type(), response.read().decode()

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        self.process.wait(PATIENCE)


@contextmanager
def serving(folder, *words, **variables):
    """A server whose messages go to a file in `folder`."""
    messages = folder / "server.txt"
    with messages.open("w") as stderr:
        process = subprocess.Popen(
            [*COMMAND, "serve", "--host", HOST, "--port", "0", *map(str, words)],
            stderr=stderr,
            env=environment(**variables),
            preexec_fn=lambda: signal.alarm(LIFETIME),
        )

    def announced():
        return re.search(rf"http://{HOST}:(\d+)\s", messages.read_text())

    try:
        wait_until(lambda: announced() or process.poll() is not None)
        assert announced(), messages.read_text()
        server = Server(process, int(announced()[1]))
        yield server
        server.stop()
    finally:
        process.kill()
        process.wait()
