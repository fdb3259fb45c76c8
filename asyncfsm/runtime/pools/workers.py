"""Local workers: each is a process with a socket of its own, so a death breaks no other."""

import asyncio
import tempfile
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from asyncfsm.errors import Error
from asyncfsm.runtime.pools.messages import pack, read_answer, take_message
from asyncfsm.runtime.pools.process import Process, remove_folder

# Takes what a call returned, or else what it raised.
Then = Callable[[Any, BaseException | None], None]

_READ_BYTES = 1 << 16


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
        remove_folder(str(self.scratch))


class LocalWorker:
    """The event loop itself reads and writes the socket: through threads a task costs far more."""

    def __init__(self, process: Process, on_death: Callable[["LocalWorker"], None]) -> None:
        self.pid = process.pid
        self.kill = process.kill
        self._process = process
        self._on_death = on_death
        self._socket = process.socket
        self._unsent = bytearray()
        self._received = bytearray()
        self._waiting: deque[Then] = deque()
        self._is_closed = False
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket.fileno(), self._read)

    def call(self, then: Then, function: Any, *arguments: Any) -> None:
        """Run `function` there, and `then` on the loop. Calls end in the order they were made."""
        if self._is_closed:
            return
        is_queued = bool(self._unsent)
        self._unsent += pack((function, arguments))
        self._waiting.append(then)
        if not is_queued and not self._send():
            self._loop.add_writer(self._socket.fileno(), self._send_rest)

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._waiting.clear()
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._process.close()

    def _send(self) -> bool:
        """Whether nothing is left to send."""
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:  # It has died, which reading will show.
            self._unsent.clear()
        return not self._unsent

    def _send_rest(self) -> None:
        if self._send():
            self._loop.remove_writer(self._socket.fileno())

    def _read(self) -> None:
        is_alive = self._receive()
        # The last whole answers come before the death, so that the blame is exact.
        while self._waiting and (message := take_message(self._received)):
            self._waiting.popleft()(*read_answer(message))
        if not is_alive and not self._is_closed:
            self.close()
            self._on_death(self)

    def _receive(self) -> bool:
        try:
            while piece := self._socket.recv(_READ_BYTES):
                self._received += piece
                if len(piece) < _READ_BYTES:
                    return True
        except OSError as failure:
            return isinstance(failure, BlockingIOError)
        return False
