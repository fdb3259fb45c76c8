"""An operation whose results are known in advance, at any pace and of any length."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import anyio
import orjson

from asyncfsm.query.fields import Query, Switch, Text, Whole, option


@dataclass(frozen=True, kw_only=True)
class TickQuery(Query):
    op = "tick"
    implementation = "tests.service.ticking:Ticking"

    count: int = option(10**9, Whole(0), "how many results")
    pause_ms: int = option(0, Whole(0), "between results")
    padding: int = option(0, Whole(0), "bytes to add to each")
    poison: bool = option(False, Switch(), "run a task that kills its worker")
    on_workers: bool = option(False, Switch(), "run a task for each result")
    forgetful: bool = option(False, Switch(), "ignore the checkpoint")
    spill: int = option(0, Whole(0), "bytes to add to a working file with each result")
    gate: str | None = option(None, Text(), "a folder of named pipes to wait at")

    def check_together(self):
        self.wait_at("parsing")

    def wait_at(self, step):
        if self.gate:
            Path(self.gate, step).read_bytes()


class Ticking:
    def __init__(self, graph, query):
        query.wait_at("preparing")
        self.query = query
        self.first = self.next = 0

    def working_bytes(self):
        return 0

    async def run(self, share, output, resume):
        if self.query.poison:
            await share.run(die)
        if resume and not self.query.forgetful:
            self.first = self.next = resume["next"]
        while self.next < self.query.count:
            if self.query.on_workers:
                await share.run(idle)
            output.add("pattern", [orjson.dumps(result(self.next, self.query.padding))])
            if self.query.spill:
                with open(share.folder / "spilled", "ab") as file:
                    file.write(bytes(self.query.spill))
            self.next += 1
            await anyio.sleep(self.query.pause_ms / 1000)

    def progress(self):
        return {}

    def summary(self):
        return {"resumed_at": self.first}

    def checkpoint(self):
        return {"next": self.next, "past_64_bits": 2**70}


def result(number, padding=0):
    shape = {"id": f"{number:016x}", "vertices": ["A", "A"], "edges": [[0, 1, None]]}
    return shape | {"text": "x" * padding, "support": 2, "domain_sizes": [2, 2], "exact": True}


def results(numbers, padding=0):
    return [{"type": "pattern", "seq": n + 1} | result(n, padding) for n in numbers]


def idle(workspace):
    pass


def die(workspace):
    os.kill(os.getpid(), signal.SIGKILL)
