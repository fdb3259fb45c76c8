"""What runs on a Dask worker that holds partitions: their tasks, and the messages between them.

Messages go straight from worker to worker over Dask's own connections. A superstep ends on a
partition when it has a message from every other, so nobody waits for the coordinator.
"""

import asyncio
import pickle
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from asyncfsm.runtime.memory import release_free_memory

LEASE_SECONDS = 120  # after the last word from the coordinator, which may have been killed

Envelope = tuple[int, int, int, int]  # attempt, superstep, sender and receiver


class Lost(Exception):
    """A partition, or the way to it, has gone. Whatever was under way must be repeated."""


class Report(NamedTuple):
    value: Any
    supersteps: int
    bytes_sent: int


class Site:
    """One job's partitions on one worker."""

    def __init__(self, job: str, worker: Any) -> None:
        self.held: dict[int, Any] = {}
        self.last_ended = 0.0  # Attempts up to this number have ended.
        self._job = job
        self._worker = worker
        self._loop = asyncio.get_running_loop()
        self._changed = threading.Condition()
        self._mail: dict[tuple[int, int, int], dict[int, bytes]] = {}  # by attempt, step, receiver
        self._lease: asyncio.TimerHandle | None = None

    def renew(self) -> None:
        if self._lease:
            self._lease.cancel()
        self._lease = self._loop.call_later(LEASE_SECONDS, close, self._job, self._worker)

    def end_attempts(self, up_to: float) -> None:
        with self._changed:
            self.last_ended = max(self.last_ended, up_to)
            self._mail = {key: mail for key, mail in self._mail.items() if key[0] > up_to}
            self._changed.notify_all()

    def post(self, address: str, envelope: Envelope, data: bytes) -> None:
        async def send() -> None:
            try:
                other = self._worker.rpc(address)
                await other.asyncfsm_mail(job=self._job, envelope=envelope, data=data)
            except Exception:
                self.end_attempts(envelope[0])

        if address == self._worker.address:
            self.deliver(*envelope, data)
        else:
            asyncio.run_coroutine_threadsafe(send(), self._loop)

    def deliver(self, attempt: int, step: int, sender: int, receiver: int, data: bytes) -> None:
        with self._changed:
            if attempt > self.last_ended:
                self._mail.setdefault((attempt, step, receiver), {})[sender] = data
                self._changed.notify_all()

    def collect(self, attempt: int, step: int, receiver: int, count: int) -> dict[int, bytes]:
        """Wait for `count` messages, and return them by sender."""
        key = attempt, step, receiver
        with self._changed:
            while attempt > self.last_ended:
                if len(self._mail.get(key, ())) == count:
                    return self._mail.pop(key, {})
                self._changed.wait()
        raise Lost


class Peer:
    """One partition during one task. Every task gets it as its first argument."""

    def __init__(self, site: Site, number: int, attempt: int, addresses: list[str]) -> None:
        self.number = number
        self.count = len(addresses)
        self.supersteps = self.bytes_sent = 0
        self._site = site
        self._attempt = attempt
        self._addresses = addresses

    @property
    def held(self) -> Any:
        """What the partition keeps from one task to the next."""
        return self._site.held[self.number]

    def hold(self, value: Any) -> None:
        self._site.held[self.number] = value

    def raise_if_ended(self) -> None:
        """A long computation calls this now and then, in case the job was stopped."""
        if self._attempt <= self._site.last_ended:
            raise Lost

    def exchange(self, messages: Sequence[Any]) -> list[Any]:
        """One superstep: give each partition its message, and return the one from each."""
        self.supersteps += 1
        step = self._attempt, self.supersteps
        for receiver, message in enumerate(messages):
            if receiver != self.number:
                data = pickle.dumps(message)
                self.bytes_sent += len(data)
                self._site.post(self._addresses[receiver], (*step, self.number, receiver), data)
        mail = self._site.collect(*step, self.number, self.count - 1)
        return [
            pickle.loads(mail.pop(sender)) if sender != self.number else messages[sender]
            for sender in range(self.count)
        ]


_sites: WeakKeyDictionary[Any, dict[str, Site]] = WeakKeyDictionary()


def _site(job: str, worker: Any) -> Site:
    if (site := _sites.get(worker, {}).get(job)) is None:
        raise Lost
    site.renew()
    return site


def open_site(job: str, dask_worker: Any) -> None:
    def receive(job: str, envelope: Envelope, data: bytes) -> None:
        _site(job, dask_worker).deliver(*envelope, data)

    dask_worker.handlers["asyncfsm_mail"] = receive
    _sites.setdefault(dask_worker, {}).setdefault(job, Site(job, dask_worker)).renew()


async def run_task(
    job: str, number: int, attempt: int, addresses: list[str], call: bytes, dask_worker: Any
) -> Report:
    site = _site(job, dask_worker)
    peer = Peer(site, number, attempt, addresses)
    outcome: Future[Report] = Future()

    def run() -> None:
        try:
            peer.raise_if_ended()  # A late task must not touch a partition that was loaded again.
            task, arguments = pickle.loads(call)
            value = task(peer, *arguments)
            outcome.set_result(Report(value, peer.supersteps, peer.bytes_sent))
        except Exception as failure:
            outcome.set_exception(failure)

    # A thread of its own: in a pool, partitions could wait for one that waits for a thread.
    outcome.set_running_or_notify_cancel()
    threading.Thread(target=run, name="asyncfsm-partition", daemon=True).start()
    return await asyncio.wrap_future(outcome)


def roll_call(job: str, ended: int, dask_worker: Any) -> list[int]:
    """End the attempts up to `ended`, and name the partitions that are here."""
    if job not in _sites.get(dask_worker, {}):
        return []
    site = _site(job, dask_worker)
    site.end_attempts(ended)
    return list(site.held)


def close(job: str, dask_worker: Any) -> None:
    if site := _sites.get(dask_worker, {}).pop(job, None):
        site.end_attempts(float("inf"))
        site.held.clear()
        release_free_memory()
