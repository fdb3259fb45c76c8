"""Local workers: each is a ProcessPoolExecutor of one process, so a death breaks only its own."""

import asyncio
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from asyncfsm.engine.process import Context, Process
from asyncfsm.errors import Error


class Launcher:
    """Starts processes, and owns the temporary folder that they share."""

    def __init__(self) -> None:
        try:
            self.scratch = Path(tempfile.mkdtemp(prefix="asyncfsm-")).absolute()
        except OSError as error:
            raise Error(f"cannot make a temporary folder: {error.strerror}", "disk") from None
        self._blank: list[Process] = []
        self._caretakers: list[Process] = []

    def prepare(self, count: int, *, fork: bool) -> None:
        """Start processes ahead of need. Forking is far quicker, but unsafe beside threads."""
        while len(self._blank) < count:
            self._blank.append(self._start(fork))

    def post_caretaker(self) -> None:
        """With no local workers, an idle process removes the folder if this one is killed."""
        self._caretakers.append(self.take())

    def take(self) -> Process:
        return self._blank.pop() if self._blank else self._start(fork=False)

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in self._blank]

    def dismiss(self, keep: int = 0) -> None:
        """End the processes that nobody took."""
        while len(self._blank) > keep:
            self._blank.pop().close()

    def _start(self, fork: bool) -> Process:
        try:
            return Process(str(self.scratch), fork=fork)
        except OSError as error:
            raise Error(f"cannot start a worker: {error.strerror}", "worker_died") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._blank += self._caretakers
        self.dismiss()
        shutil.rmtree(self.scratch, ignore_errors=True)


class LocalWorker:
    def __init__(self, process: Process, on_death: Callable[["LocalWorker"], None]) -> None:
        self.pid = process.pid
        self._process = process
        self._loop = asyncio.get_running_loop()
        context: Any = Context(process)
        self._executor = ProcessPoolExecutor(1, context)
        self._loop.add_reader(process.sentinel, self._notice_death, on_death)

    def call(self, then: Callable[[Future[Any]], None], function: Any, *arguments: Any) -> None:
        """Run `function` there, and `then` on the loop. Calls end in the order they were made."""
        try:
            future = self._executor.submit(function, *arguments)
        except (BrokenExecutor, RuntimeError):
            return  # `on_death` follows
        future.add_done_callback(lambda _: self._report(then, future))

    def _report(self, then: Callable[[Future[Any]], None], future: Future[Any]) -> None:
        if not isinstance(future.exception(), BrokenExecutor):
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(then, future)

    def _notice_death(self, on_death: Callable[["LocalWorker"], None]) -> None:
        # Closing waits for the last whole results, so they come first and the blame is exact.
        self.close()
        self._loop.call_soon(on_death, self)

    def kill(self) -> None:
        self._process.terminate()

    def close(self) -> None:
        if self._process.sentinel >= 0:
            self._loop.remove_reader(self._process.sentinel)
            self._process.terminate()
            self._executor.shutdown()
            self._process.close()
