"""A Dask client, which keeps a roster of the workers up to date and never waits on a silent one."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from asyncfsm.errors import Error
from asyncfsm.runtime.pools.dask.library import load_dask
from asyncfsm.runtime.pools.dask.roster import DaskWorker, Roster, logger
from asyncfsm.runtime.pools.dask.site import Lost

CONNECT_SECONDS = 4.0
SCHEDULER_SILENT_SECONDS = 60.0
# Silence is counted in polls, so that it does not grow while this process is stopped or starved.
POLL_SECONDS = 0.25
_POLL_SECONDS_PER_WORKER = 0.002  # A poll costs the scheduler more on a large cluster.
_INTRODUCTION_SECONDS = 1  # at the start, when no timeout is running yet
_NOTE_SECONDS = 5  # Workers that are only being restarted are back by then.


class Connection:
    def __init__(self, address: str) -> None:
        self.address = address
        self.roster = Roster(version("asyncfsm"))
        self.failure: Error | None = None  # from the latest poll of the cluster
        self.on_change: Callable[[], None] = lambda: None
        self.on_failure: Callable[[Error], None] = lambda _: None
        # Done at the next change of the roster. Wait for it with `asyncio.wait`, which is shared.
        self.changed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._client: Any = None
        self._introductions: dict[str, asyncio.Task[None]] = {}
        self._announced: object = None
        self._has_noted_waiting = False

    @property
    def client(self) -> Any:
        if self.failure or self._client is None or self._client.status != "running":
            raise self.failure or self.lost()
        return self._client

    def lost(self) -> Error:
        return Error(f"lost the Dask scheduler at {self.address}", "cluster")

    async def open(self) -> None:
        """Raises Error if there is no scheduler, or if it or all workers have another version."""
        await self._connect()
        await self._poll(0)
        if self._introductions:
            await asyncio.wait(self._introductions.values(), timeout=_INTRODUCTION_SECONDS)
        if self.roster.has_only_other_versions:
            raise self.roster.refusal()
        if not self.roster.workers:
            self._note_waiting()

    async def close(self) -> None:
        client, self._client = self._client, None
        self.roster.update({}, 0)
        self._announce()
        if client is not None:
            with suppress(Exception):
                await asyncio.wait_for(client.close(), 0.4)

    async def watch(self) -> None:
        """Follow workers as they join and leave, and connect again if the scheduler comes back."""
        while True:
            seconds = POLL_SECONDS + _POLL_SECONDS_PER_WORKER * len(self.roster.workers)
            await asyncio.sleep(seconds)
            try:
                if self._client is None:
                    await self._connect()
                await self._poll(seconds)
                self.failure = None
            except Exception as failure:
                self.failure = failure if isinstance(failure, Error) else self.lost()
                self.on_failure(self.failure)
                await self.close()

    async def members(self) -> dict[str, DaskWorker]:
        """The workers that take work, once there are any. Raises Error if all stay left out."""
        while self.client and not self.roster.members:
            if failure := self.roster.failure:
                raise failure
            if not self.roster.workers and self.roster.seconds_without_members > _NOTE_SECONDS:
                self._note_waiting()
            await asyncio.wait([self.changed], timeout=POLL_SECONDS)
        self._has_noted_waiting = False
        return self.roster.members

    async def ask(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function on a worker's event loop. Raises Lost if the worker cannot be reached."""
        answer = (await self._broadcast([worker], function, *arguments))[worker]
        if isinstance(answer, Exception):
            raise Lost if isinstance(answer, OSError) else answer
        return answer

    async def ask_all(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """The answers of the workers on which the call succeeds. It may be made more than once."""
        while True:
            with suppress(Lost):
                answers = await self._broadcast(list(self.roster.answering), function, *arguments)
                return {at: it for at, it in answers.items() if not isinstance(it, Exception)}

    async def _broadcast(self, workers: Collection[str], *call: Any) -> dict[str, Any]:
        # Dask would wait half a minute for a worker that has gone, and for ever for a stopped one.
        answers = asyncio.ensure_future(self.client.run(*call, workers=workers, on_error="return"))
        try:
            while not answers.done():
                if not self.roster.answering.keys() >= set(workers):
                    raise Lost
                await asyncio.wait([answers, self.changed], return_when=asyncio.FIRST_COMPLETED)
            if isinstance(answers.exception(), OSError):
                raise self.lost()
            return dict(answers.result())
        finally:
            answers.cancel()

    async def _connect(self) -> None:
        try:
            self._client = client = load_dask().Client(
                self.address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS
            )
            await asyncio.wait_for(client, CONNECT_SECONDS + 1)
        except Exception as failure:
            cause = failure.__cause__ or failure
            reason = getattr(cause.__cause__, "strerror", None) or str(cause) or "no answer"
            message = f"cannot reach a Dask scheduler at {self.address}: {reason}"
            raise Error(" ".join(message.split()), "cluster") from None
        # Dask would repeat here what anyone's tasks print, in the middle of our records.
        for topic in ("print", "warn"):
            client.subscribe_topic(topic, lambda _: None)
            client.unsubscribe_topic(topic)
        try:
            found = await self._from_scheduler(client.run_on_scheduler(version, "asyncfsm"))
        except ImportError:
            found = ""
        if fault := self.roster.version_fault(found):
            raise Error(f"the scheduler {fault}", "cluster")

    async def _from_scheduler(self, call: Awaitable[Any]) -> Any:
        answer, waited = asyncio.ensure_future(call), 0.0
        try:
            while waited < SCHEDULER_SILENT_SECONDS:
                if (await asyncio.wait([answer], timeout=POLL_SECONDS))[0]:
                    return answer.result()
                waited += POLL_SECONDS
        except OSError:
            raise self.lost() from None
        finally:
            answer.cancel()
        raise Error(f"the Dask scheduler at {self.address} does not answer", "cluster")

    async def _poll(self, seconds: float) -> None:
        if self._client.status != "running":
            raise self.lost()
        identity = await self._from_scheduler(self._client.scheduler.identity(n_workers=-1))
        self.roster.update(identity["workers"], seconds)
        for address, worker in self.roster.workers.items():
            if worker.version is None and address not in self._introductions:
                self._introductions[address] = asyncio.create_task(self._introduce(address))
        self._announce()

    async def _introduce(self, address: str) -> None:
        """Ask a worker for its version. If it cannot be reached, the next poll asks again."""
        with suppress(Exception):
            answers = await self._client.run(
                version, "asyncfsm", workers=[address], on_error="return"
            )
            if not isinstance(found := answers[address], OSError):
                self.roster.introduce(address, found if isinstance(found, str) else "")
        self._introductions.pop(address, None)
        self._announce()

    def _announce(self) -> None:
        roster = self.roster
        for address in self._introductions.keys() - roster.workers.keys():
            self._introductions.pop(address).cancel()
        groups = roster.workers, roster.newcomers, roster.answering, roster.members
        if (state := [*map(list, groups), self._client is None]) != self._announced:
            self._announced = state
            changed, self.changed = self.changed, asyncio.get_running_loop().create_future()
            changed.set_result(None)
            self.on_change()

    def _note_waiting(self) -> None:
        if not self._has_noted_waiting:
            self._has_noted_waiting = True
            logger.warning("waiting for workers to join %s", self.address)
