"""The soak's clients. Each action returns how it ended, or raises if that is wrong or unclear."""

import hashlib
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from http.client import HTTPConnection, HTTPException
from typing import Any

import orjson

from bench.soak.questions import DRAWINGS, ENDLESS, FINITE, Request
from tests.service.harness import PATIENCE, Connection, Server, as_set

Record = dict[str, Any]

RIGHT = "right"
# A server may answer any request so: it is full, or three kills have hit the same task.
_STATED_LIMITS = ("busy", "quota", "worker_died")
_MOST_STALLED = 6


class Ended(Exception):
    """A request ended early, for a reason that the protocol allows. The argument names it."""


class Target:
    """The server under test, and what the clients know of its restarts."""

    def __init__(
        self,
        server: Server,
        answers: dict[str, Any],
        social: bytes,
        quota: int,
        longest_wait: float,
    ) -> None:
        self.server = server
        self.answers = answers
        self.social = social
        self.quota = quota
        self.longest_wait = longest_wait  # before an endless job is cancelled
        self.restarts = 0
        self.is_up = threading.Event()
        self.is_up.set()
        # The bound has room for one `discover`. If several outlived each restart, the clients
        # would soon all be in that queue, and ask for nothing else.
        self.durable_discover = threading.Lock()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Only a restart may cut an answer short."""
        restarts = self.restarts
        assert self.is_up.wait(PATIENCE)
        try:
            yield
        except (ConnectionError, HTTPException):
            if restarts == self.restarts and self.is_up.is_set():
                raise
            raise Ended("cut by a restart") from None


class Client:
    def __init__(self, target: Target, chance: random.Random) -> None:
        self._target = target
        self._server = target.server
        self._chance = chance
        self._stalled: deque[Connection] = deque()

    def actions(self) -> dict[str, Callable[[], None]]:
        return {
            **{name: partial(self._ask_job, name) for name in FINITE},
            **{name: partial(self._draw, name) for name in DRAWINGS},
            **{f"endless {name}": partial(self._cancel, name) for name in ENDLESS},
            "timeout": self._time_out,
            "upload": self._upload,
            "upload past the quota": self._upload_too_much,
            "stall": self._stall,
            "vanish": self._vanish,
        }

    def close(self) -> None:
        while self._stalled:
            self._stalled.pop().close()

    def _ask_job(self, name: str, **changes: Any) -> None:
        request = FINITE[name] | changes
        ask = self._chance.choice([self._over_tcp, self._over_http, self._resuming, self._resuming])
        with ExitStack() as turn:
            if name == "discover" and ask == self._resuming:
                if self._target.durable_discover.acquire(blocking=False):
                    turn.callback(self._target.durable_discover.release)
                else:
                    ask = self._over_tcp
            records = ask(request)
        assert records[-1]["status"] == "complete", records[-2:]
        _check_numbers(records)
        assert as_set(records) == self._target.answers[name], "a wrong answer"

    def _draw(self, name: str) -> None:
        ask = self._chance.choice([self._over_tcp, self._over_http])
        assert ask(DRAWINGS[name]) == self._target.answers[name], "a wrong drawing"

    def _cancel(self, name: str) -> None:
        """Follow an endless job for a while, cancel it, and compare what was seen with its log."""
        due = time.monotonic() + self._chance.uniform(0, self._target.longest_wait)
        records = self._resuming(ENDLESS[name], cancel_at=due)
        assert records[-1]["status"] in ("cancelled", "limit"), records[-2:]
        _check_numbers(records)
        assert len(set(found := as_set(records))) == len(found), "a repeated result"
        replayed = self._over_tcp({"op": "watch", "job": records[0]["job"]}, may_fill=True)
        assert replayed == records, "a log differs from what its follower saw"

    def _time_out(self) -> None:
        try:
            assert self._over_tcp(ENDLESS["search"] | {"timeout": 0.5})[-1]["status"] == "timeout"
        except Ended as ended:
            if ended.args != ("timed out in the queue",):
                raise

    def _upload(self) -> None:
        content = self._target.social + b"\n" * self._chance.randrange(1, 10**6)
        line = orjson.dumps({"op": "upload", "name": "up.lg", "size": len(content)}) + b"\n"
        graph = self._over_tcp(line + content)[0]["name"]
        assert graph == f"up.lg@{hashlib.sha256(content).hexdigest()}"
        self._ask_job("mine", graph=graph)

    def _upload_too_much(self) -> None:
        try:
            self._over_tcp({"op": "upload", "name": "big.lg", "size": self._target.quota})
        except Ended as ended:
            if ended.args != ("quota",):
                raise
        else:
            raise AssertionError("an upload past the quota was taken")

    def _stall(self) -> None:
        """Ask for a long answer, and never read it."""
        choices = [{"op": "watch"}, DRAWINGS["large draw"], FINITE["domains"], ENDLESS["search"]]
        with self._target.attempt():
            self._stalled.append(self._server.connect(self._chance.choice(choices)))
        if len(self._stalled) > _MOST_STALLED:
            self._stalled.popleft().close()

    def _vanish(self) -> None:
        """Go away in the middle of a request, of an upload, or of an answer."""
        upload = orjson.dumps({"op": "upload", "name": "cut.lg", "size": 10**6}) + b"\n"
        drawing = orjson.dumps(DRAWINGS["large draw"]) + b"\n"
        sent = [upload + bytes(500_000), drawing[:100_000], drawing, *ENDLESS.values()]
        with self._target.attempt(), self._server.connect(self._chance.choice(sent)):
            time.sleep(self._chance.uniform(0, 0.3))

    def _over_tcp(self, request: Request | bytes, may_fill: bool = False) -> list[Record]:
        with self._target.attempt():
            return _whole(self._server.ask(request), may_fill)

    def _over_http(self, request: Request) -> list[Record]:
        connection = HTTPConnection("127.0.0.1", self._server.port, PATIENCE)
        with self._target.attempt(), closing(connection):
            connection.request("POST", f"/{request['op']}", orjson.dumps(request))
            *lines, _ = connection.getresponse().read().split(b"\n")
            return _whole([each for each in map(orjson.loads, lines) if each["type"] != "progress"])

    def _resuming(self, request: Request, cancel_at: float | None = None) -> list[Record]:
        """A durable job's records, across restarts and connections that the client drops."""
        records: list[Record] = []
        request = request | {"linger": PATIENCE, "notices": True}
        while True:
            try:
                with self._target.attempt(), self._server.connect(request) as connection:
                    if self._follow(connection, records, cancel_at):
                        return _whole(records, may_fill=cancel_at is not None)
            except Ended as ended:
                if ended.args != ("cut by a restart",) or not records:
                    raise
            del records[1 + sum("seq" in record for record in records) :]
            request = {"op": "watch", "job": records[0]["job"], "after": len(records) - 1}

    def _follow(self, connection: Connection, records: list[Record], due: float | None) -> bool:
        """Returns whether the job has ended. Otherwise the client has dropped the connection."""
        leave_at, last = time.monotonic() + self._chance.expovariate(1), []
        for record in connection:
            last = [record]
            if record["type"] == "start" and records:
                assert record == records[0], "another start record"
            elif record["type"] != "progress" and (records or record["type"] == "start"):
                records.append(record)
            if record["type"] == "done":
                return True
            if records and record["type"] != "error":
                if due and time.monotonic() > due:
                    due = None
                    self._over_tcp({"op": "cancel", "job": records[0]["job"]})
                if time.monotonic() > leave_at:
                    return False
        _whole(last)
        raise AssertionError("an answer with no ending was taken as whole")


def _whole(records: list[Record], may_fill: bool = False) -> list[Record]:
    """Only a job that `may_fill` the disk may be stopped at a limit, and none for memory."""
    error = next((each for each in records[-2:] if each["type"] == "error"), None)
    if error is None and records and records[-1]["type"] == "done":
        return records
    if error is None or error["code"] == "server_stopped":
        raise ConnectionResetError("the answer was cut")
    code, message = error["code"], error["message"]
    if may_fill and "quota" in message:
        if records[-1]["type"] == "done":
            return records
        raise ConnectionResetError("the answer was cut")
    if code in ("unknown_job", "unknown_graph"):
        raise Ended("pushed out by the quota")
    if code == "limit" and "timeout" in message:
        raise Ended("timed out in the queue")
    assert code in _STATED_LIMITS, error
    raise Ended(code)


def _check_numbers(records: list[Record]) -> None:
    numbers = [record["seq"] for record in records if "seq" in record]
    done, infos = records[-1], sum(record["type"] == "info" for record in records)
    count = infos or done["patterns"] + done.get("embeddings", 0)
    assert numbers == list(range(1, count + 1)), f"a result is lost or repeated: {done}"
