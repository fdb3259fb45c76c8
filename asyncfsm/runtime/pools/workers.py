"""Local workers. Each is a ProcessPoolExecutor of one process, so its death breaks no other."""

import asyncio
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from asyncfsm.errors import Error
from asyncfsm.runtime.memory import resident
from asyncfsm.runtime.pools.executor import LoopExecutor
from asyncfsm.runtime.pools.start_method import WorkerProcess, remove_folder
from asyncfsm.runtime.scheduler import MOST_DEATHS

Value = TypeVar("Value")
# It takes what a call returned, or else what it raised.
Callback = Callable[[Any, BaseException | None], None]


class LocalWorker:
    def __init__(self, process: WorkerProcess, on_death: Callable[["LocalWorker"], None]) -> None:
        self.pid = process.pid
        self.kill = process.terminate
        self._process = process
        self._on_death = on_death
        self._is_closed = False
        self._loop = asyncio.get_running_loop()
        try:
            self._executor = LoopExecutor(process)
        except (OSError, RuntimeError) as error:
            process.close()
            raise Error(f"cannot start a worker: {error}", "worker_died") from None
        self._loop.add_reader(process.sentinel, self._notice_death)

    def call(self, callback: Callback, function: Any, *arguments: Any) -> None:
        """Run `function` in the worker, and then `callback` on the loop unless the worker died."""
        deliver: Any = partial(self._deliver, callback)
        try:
            future = self._executor.submit(function, *arguments)
        except RuntimeError:  # The executor or the interpreter is ending. `on_death` will say so.
            self.kill()
        else:
            future.add_done_callback(partial(self._loop.call_soon, deliver))

    def close(self) -> None:
        """Kill the process. No callback runs after this."""
        if not self._is_closed:
            self._is_closed = True
            self._loop.remove_reader(self._process.sentinel)
            self.kill()
            self._executor.shutdown()
            self._process.close()

    def _deliver(self, callback: Callback, future: Future[Any]) -> None:
        failure = future.exception()
        if not self._is_closed:
            callback(None if failure else future.result(), failure)

    def _notice_death(self) -> None:
        # The last whole results are delivered first, so that the right task takes the blame.
        self._loop.remove_reader(self._process.sentinel)
        self._executor.shutdown()
        self._loop.call_soon(self._report_death)

    def _report_death(self) -> None:
        if not self._is_closed:
            self.close()
            self._on_death(self)


class Launcher:
    """Starts processes, and owns the temporary folder that they share."""

    def __init__(self) -> None:
        try:
            self.scratch = Path(tempfile.mkdtemp(prefix="asyncfsm-")).absolute()
        except OSError as error:
            raise Error(f"cannot make a temporary folder: {error.strerror}", "disk") from None
        self._spares: list[WorkerProcess] = []
        self._cleaners: list[WorkerProcess] = []
        self._long_calls: dict[LocalWorker, tuple[asyncio.Future[Any], int]] = {}

    @property
    def pids(self) -> list[int]:
        """The processes that are spare or in a long call. Any thread may ask."""
        return [each.pid for each in list(self._spares)] + [
            each.pid for each in list(self._long_calls)
        ]

    @property
    def working(self) -> list[LocalWorker]:
        return list(self._long_calls)

    def start_spares(self, count: int, *, fork: bool) -> None:
        """Start processes ahead of need. Forking is far quicker, but unsafe beside threads."""
        try:
            while len(self._spares) < count:
                self._spares.append(WorkerProcess(str(self.scratch), fork=fork))
        except OSError as error:
            raise Error(f"cannot start a worker: {error.strerror}", "worker_died") from None

    def end_spares(self, keep: int = 0) -> None:
        while len(self._spares) > keep:
            self._spares.pop().close()

    def take(self) -> WorkerProcess:
        self.start_spares(1, fork=False)
        return self._spares.pop()

    def start_cleaner(self) -> None:
        """With no local workers, an idle process removes the folder if this one is killed."""
        self._cleaners.append(self.take())

    async def run_long_call(
        self, function: Callable[..., Value], *arguments: Any, reserved: int = 0
    ) -> Value:
        """Run a call that has no time slice, such as reading a graph, in a worker of its own.

        Cancelling kills the worker. Like a task, the call runs again if its worker dies.
        """
        for _ in range(MOST_DEATHS):
            ended = asyncio.get_running_loop().create_future()
            worker = LocalWorker(self.take(), partial(settle, ended, failure=BrokenExecutor()))
            self._long_calls[worker] = ended, reserved
            try:
                worker.call(partial(settle, ended), function, *arguments)
                with suppress(BrokenExecutor):
                    value: Value = await ended
                    return value
            finally:
                del self._long_calls[worker]
                worker.close()
        raise Error(f"the process that was at work died {MOST_DEATHS} times", "worker_died")

    def stop_long_call(self, error: Error, *, only_past_reserved: bool) -> bool:
        """Make the long call that is furthest past what it reserved raise `error`, if any."""
        excess = {
            worker: resident(worker.pid).total - reserved
            for worker, (_, reserved) in self._long_calls.items()
        }
        worker = max(excess, key=excess.__getitem__, default=None)
        if worker is None or (only_past_reserved and excess[worker] <= 0):
            return False
        worker.kill()
        settle(self._long_calls[worker][0], None, error)
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spares += self._cleaners
        self.end_spares()
        remove_folder(str(self.scratch))


def settle(future: asyncio.Future[Any], value: object, failure: BaseException | None) -> None:
    """Give a future its result or its exception, unless it was cancelled or has one already."""
    if not future.done():
        future.set_exception(failure) if failure else future.set_result(value)
