"""What runs on a Dask worker that holds partitions: their loading, and the post between them.

Messages go straight from worker to worker over Dask's own connections. A superstep ends on a
partition when it has one from every other, so nobody waits for the coordinator.
"""

import asyncio
import pickle
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.domains import Verdict
from asyncfsm.operations.mine.evaluators.partitioned.waves import Batch, Decider
from asyncfsm.runtime.memory import release_free_memory

LEASE_SECONDS = 120  # after the last word from the coordinator, which may have been killed

Value = TypeVar("Value")


class Lost(Exception):
    """A partition, or the way to it, has gone. Whatever was under way must be repeated."""


class Report(NamedTuple):
    verdicts: list[Verdict | None]
    supersteps: int
    bytes_sent: int


class Site:
    """One job's partitions on one worker."""

    def __init__(self, job: str, worker: Any) -> None:
        self.loading: dict[int, _native.Partition] = {}
        self.deciders: dict[int, Decider] = {}
        self._job = job
        self._worker = worker
        self._loop = asyncio.get_running_loop()
        self._changed = threading.Condition()
        self._mail: dict[tuple[int, int, int], dict[int, bytes]] = {}  # by attempt, step, receiver
        self._last_ended = 0.0
        self._lease: asyncio.TimerHandle | None = None

    def renew(self) -> None:
        if self._lease:
            self._lease.cancel()
        self._lease = self._loop.call_later(LEASE_SECONDS, close, self._job, self._worker)

    def end_attempts(self, up_to: float) -> None:
        with self._changed:
            self._last_ended = max(self._last_ended, up_to)
            self._mail = {key: mail for key, mail in self._mail.items() if key[0] > up_to}
            self._changed.notify_all()

    def deliver(self, attempt: int, step: int, sender: int, receiver: int, data: bytes) -> None:
        with self._changed:
            if attempt > self._last_ended:
                self._mail.setdefault((attempt, step, receiver), {})[sender] = data
                self._changed.notify_all()

    def decide(self, number: int, attempt: int, addresses: list[str], batch: Batch) -> Report:
        steps = sent = 0

        def look_up() -> None:
            if attempt <= self._last_ended:
                raise Lost

        def exchange(messages: Sequence[Any]) -> list[Any]:
            nonlocal steps, sent
            steps += 1
            pickled = {id(message): b"" for message in messages}  # Many are the same for all.
            for receiver, message in enumerate(messages):
                if receiver != number:
                    data = pickled[id(message)] = pickled[id(message)] or pickle.dumps(message)
                    sent += len(data)
                    self._post(addresses[receiver], (attempt, steps, number, receiver), data)
            key = attempt, steps, number
            with self._changed:
                while len(self._mail.get(key, ())) < len(messages) - 1:
                    look_up()
                    self._changed.wait()
                look_up()
                mail = self._mail.pop(key, {})
            return [
                pickle.loads(mail.pop(sender)) if sender != number else messages[number]
                for sender in range(len(messages))
            ]

        if number not in self.deciders:
            raise Lost
        verdicts = self.deciders[number].decide(batch, exchange, look_up)
        return Report(verdicts if number == 0 else [], steps, sent)

    def _post(self, address: str, label: tuple[int, int, int, int], data: bytes) -> None:
        async def send() -> None:
            try:
                await self._worker.rpc(address).asyncfsm_mail(job=self._job, label=label, data=data)
            except Exception:
                self.end_attempts(label[0])

        if address == self._worker.address:
            self.deliver(*label, data)
        else:
            asyncio.run_coroutine_threadsafe(send(), self._loop)


_sites: WeakKeyDictionary[Any, dict[str, Site]] = WeakKeyDictionary()


def _site(job: str, worker: Any) -> Site:
    if (site := _sites.get(worker, {}).get(job)) is None:
        raise Lost
    site.renew()
    return site


def begin_loading(job: str, number: int, layout: tuple[Any, ...], dask_worker: Any) -> None:
    def receive(job: str, label: tuple[int, int, int, int], data: bytes) -> None:
        _site(job, dask_worker).deliver(*label, data)

    dask_worker.handlers["asyncfsm_mail"] = receive
    sites = _sites.setdefault(dask_worker, {})
    if job not in sites:
        sites[job] = Site(job, dask_worker)
    _site(job, dask_worker).loading[number] = _native.Partition(number, *layout)


def add_arcs(job: str, number: int, arcs: bytes, dask_worker: Any) -> None:
    _site(job, dask_worker).loading[number].add(arcs)


async def end_loading(
    job: str, number: int, dask_worker: Any
) -> tuple[int, list[tuple[int, int, int, int]]]:
    """Returns the number of distinct arcs, and the sources of each relation."""
    site = _site(job, dask_worker)
    partition = site.loading.pop(number)
    found = await _in_thread(lambda: (partition.finish(), partition.relations()))
    site.deciders[number] = Decider(partition)
    release_free_memory()
    return found


async def decide(
    job: str, number: int, attempt: int, addresses: list[str], batch: Batch, dask_worker: Any
) -> Report:
    site = _site(job, dask_worker)
    return await _in_thread(lambda: site.decide(number, attempt, addresses, batch))


def roll_call(job: str, ended: int, dask_worker: Any) -> list[int]:
    """End the attempts up to `ended`, and name the partitions that are here."""
    if job not in _sites.get(dask_worker, {}):
        return []
    site = _site(job, dask_worker)
    site.end_attempts(ended)
    return list(site.deciders)


def close(job: str, dask_worker: Any) -> None:
    if site := _sites.get(dask_worker, {}).pop(job, None):
        site.end_attempts(float("inf"))
        site.loading.clear()
        site.deciders.clear()
        release_free_memory()


async def _in_thread(work: Callable[[], Value]) -> Value:
    """A thread of its own: in a pool, partitions could wait for one that waits for a thread."""
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as failure:
            outcome.set_exception(failure)

    outcome.set_running_or_notify_cancel()
    threading.Thread(target=run, name="asyncfsm-partition", daemon=True).start()
    return await asyncio.wrap_future(outcome)
