"""Decides which of a cluster's workers get our work. It does no input or output but notes.

Dask leaves tasks with a worker that it has paused, and waits five minutes for one that is silent.
It also knows nothing of our version. So each such worker is left out here, until it recovers.
"""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from asyncfsm.errors import Error
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.budget import MEGABYTE

DASK_BYTES = 80 * MEGABYTE  # in each process that uses it
SILENT_SECONDS = 10
PATIENCE_SECONDS = 15  # for some worker to recover or join, when all are left out
_SILENT_SECONDS_PER_WORKER = 0.05  # Heartbeats are rarer on a large cluster.
_USABLE_SHARE = 0.5  # of a worker's memory limit
_HIGHEST_SHARE = 0.75  # with Dask's own memory: it pauses a worker at 0.8
_MOST_NAMED = 3

logger = logging.getLogger("asyncfsm")


@dataclass(eq=False)
class DaskWorker:
    threads: int
    memory_limit: int  # 0 where it has none
    status: str = "running"
    version: str | None = None  # of asyncfsm: None until it has answered, and empty for none
    last_seen: float = 0.0  # by the scheduler's clock, so it only shows whether there was a beat
    silent_seconds: float = 0.0
    noted_fault: str = ""

    @property
    def usable_bytes(self) -> int:
        """What our work may hold on a worker that has a limit."""
        limit = self.memory_limit
        return int(min(limit * _USABLE_SHARE, limit * _HIGHEST_SHARE - DASK_BYTES))


def limit_for(usable_bytes: int) -> int:
    """The least memory limit that leaves a worker so many usable bytes."""
    return int(max(usable_bytes / _USABLE_SHARE, (usable_bytes + DASK_BYTES) / _HIGHEST_SHARE)) + 1


class Roster:
    def __init__(self, version: str) -> None:
        self.version = version
        self.workers: dict[str, DaskWorker] = {}  # all that the scheduler has, by address
        self.newcomers: dict[str, DaskWorker] = {}  # whose version is not known yet
        self.answering: dict[str, DaskWorker] = {}  # of our version, though perhaps paused
        self.members: dict[str, DaskWorker] = {}  # those that take new work
        self.faults: dict[str, str] = {}  # why the others are left out
        self.seconds_without_members = 0.0

    def update(self, described: Mapping[str, Mapping[str, Any]], seconds: float) -> None:
        """Take the scheduler's description of its workers, `seconds` after the one before."""
        known, self.workers = self.workers, {}
        for address, facts in sorted(described.items()):
            worker = known.get(address) or DaskWorker(facts["nthreads"], facts["memory_limit"] or 0)
            is_heard = worker.version is not None and facts["last_seen"] != worker.last_seen
            worker.silent_seconds = 0 if is_heard else worker.silent_seconds + seconds
            worker.status, worker.last_seen = facts["status"], facts["last_seen"]
            self.workers[address] = worker
        self._sort()
        self.seconds_without_members = 0 if self.members else self.seconds_without_members + seconds

    def introduce(self, address: str, version: str) -> None:
        if worker := self.workers.get(address):
            worker.version, worker.silent_seconds = version, 0
            self._sort()

    def version_fault(self, version: str) -> str | None:
        has = f"asyncfsm {version}" if version else "no asyncfsm"
        return None if version == self.version else f"has {has}, and needs {self.version} as here"

    @property
    def failure(self) -> Error | None:
        """Why it is no use waiting for a member. A cluster with no workers may yet get some."""
        if self.members or self.newcomers or not self.faults:
            return None
        return self.refusal() if self.seconds_without_members >= PATIENCE_SECONDS else None

    @property
    def has_only_other_versions(self) -> bool:
        versions = {worker.version for worker in self.workers.values()}
        return bool(versions) and not versions & {None, self.version}

    def refusal(self) -> Error:
        named = [f"the worker {address} {fault}" for address, fault in self.faults.items()]
        more = [f"{len(named) - _MOST_NAMED} more are left out"] * (len(named) > _MOST_NAMED)
        return Error("no worker can be used: " + "; ".join(named[:_MOST_NAMED] + more), "cluster")

    def may_be_stuck(self, addresses: Collection[str]) -> bool:
        """Whether Dask may leave a task undone that only these workers may run."""
        present = self.workers.keys() & addresses
        return not present or not present <= self.members.keys()

    def _sort(self) -> None:
        most_silence = SILENT_SECONDS + _SILENT_SECONDS_PER_WORKER * len(self.workers)
        self.newcomers, self.answering, self.members, self.faults = {}, {}, {}, {}
        for address, worker in self.workers.items():
            if worker.version is not None and (fault := self.version_fault(worker.version)):
                self.faults[address] = fault
            elif worker.silent_seconds > most_silence:
                self.faults[address] = "does not answer"
            elif worker.version is None or worker.status == "init":
                self.newcomers[address] = worker
            else:
                self.answering[address] = worker
                if worker.status == "running":
                    self.members[address] = worker
                elif worker.status == "paused":
                    limit = size_text(worker.memory_limit)
                    self.faults[address] = f"is paused by Dask, near its memory limit of {limit}"
        for address, fault in self.faults.items():
            if self.workers[address].noted_fault != fault:  # A worker may pause again and again.
                self.workers[address].noted_fault = fault
                note_left_out(address, fault)


def note_left_out(address: str, fault: object) -> None:
    logger.warning("the worker %s is left out: it %s", address, fault)
