"""Worker processes that start cheaply and never outlive their parent.

A process starts blank, holding one end of a socket. Over it come the pipes of the executor that
adopts it, and its closing tells either side that the other is gone.
"""

import gc
import io
import os
import pickle
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.queues import Queue
from typing import Any, NoReturn

_SPAWN = (
    "import sys; sys.path[:] = sys.argv[3:]; from asyncfsm.engine.process import serve; "
    "serve(int(sys.argv[1]), sys.argv[2])  # asyncfsm worker"
)
_MOST_ASSIGNMENT_BYTES = 4096


class Process:
    """A child process, with as much of `multiprocessing.Process` as an executor uses."""

    def __init__(self, scratch: str, *, fork: bool) -> None:
        """The child removes the folder `scratch` if its parent dies. Fork only with no threads."""
        self._socket, theirs = socket.socketpair()
        self._lock = threading.Lock()
        self._spawned: subprocess.Popen[bytes] | None = None
        self._assignment: tuple[Callable[..., object], tuple[Any, ...]] | None = None
        self._own_ends: list[Connection[Any, Any]] = []
        self.exitcode: int | None = None
        self.sentinel = self._socket.fileno()
        with theirs:
            if fork:
                self.pid = _fork(theirs.fileno(), scratch)
            else:
                self._spawned = _spawn(theirs.fileno(), scratch)
                self.pid = self._spawned.pid

    def assign(self, target: Callable[..., object], args: tuple[Any, ...]) -> "Process":
        self._assignment = target, args
        return self

    def start(self) -> None:
        """Hand over the assignment. Its pipes close here, so that a death breaks them."""
        pickler = _PipePickler(message := io.BytesIO())
        pickler.dump(self._assignment)
        with suppress(OSError):  # The sentinel reports a child that is dead already.
            descriptors = [pipe.fileno() for pipe in pickler.pipes]
            socket.send_fds(self._socket, [message.getvalue()], descriptors)
        for pipe in pickler.pipes:
            pipe.close()
        self._own_ends = pickler.other_ends

    def is_alive(self) -> bool:
        return self.exitcode is None

    def terminate(self) -> None:
        with self._lock, suppress(ProcessLookupError):
            if self.exitcode is None:
                os.kill(self.pid, signal.SIGKILL)

    kill = terminate

    def join(self) -> None:
        """A worker holds nothing worth saving, so this ends it rather than waits for it."""
        self.terminate()
        with self._lock:
            if self.exitcode is None:
                self.exitcode = self._spawned.wait() if self._spawned else _reap(self.pid)

    def close(self) -> None:
        self.join()
        self._socket.close()
        for end in self._own_ends:
            end.close()
        self.sentinel = -1


class Context:
    """The `mp_context` of an executor whose only worker is `process`.

    Each pipe then has one reader and one writer, so it needs none of the named semaphores that
    multiprocessing would create, and leak when killed.
    """

    def __init__(self, process: Process) -> None:
        self.Process = process.assign
        self.SimpleQueue = _Results
        self.Lock = self.BoundedSemaphore = _Unlocked

    def get_start_method(self, allow_none: bool = False) -> str:
        return "spawn"


class _Unlocked:
    """A lock or semaphore that is always free."""

    def __init__(self, *_: object) -> None:
        self._semlock = self

    def acquire(self, *_: object) -> bool:
        return True

    def release(self) -> None:
        pass

    def _is_zero(self) -> bool:
        return False


class _Results:
    def __init__(self) -> None:
        reader, writer = os.pipe()
        self._reader: Connection[Any, Any] = Connection(reader, writable=False)
        self._writer: Connection[Any, Any] = Connection(writer, readable=False)

    def close(self) -> None:
        self._reader.close()


class _WorkerEnd:
    """The worker's end of either of the executor's queues."""

    def __init__(self, descriptor: int) -> None:
        self._pipe: Connection[Any, Any] = Connection(descriptor)
        self.put = self._pipe.send

    def get(self, block: bool = True) -> Any:
        return self._pipe.recv()


class _PipePickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.pipes: list[Connection[Any, Any]] = []
        self.other_ends: list[Connection[Any, Any]] = []

    def persistent_id(self, value: Any) -> int | None:
        if not isinstance(value, Queue | _Results):
            return None
        theirs, ours = (
            ("_reader", "_writer") if isinstance(value, Queue) else ("_writer", "_reader")
        )
        self.pipes.append(vars(value)[theirs])
        self.other_ends.append(vars(value)[ours])
        return len(self.pipes) - 1


class _PipeUnpickler(pickle.Unpickler):
    def __init__(self, message: bytes, descriptors: list[int]) -> None:
        super().__init__(io.BytesIO(message))
        self._descriptors = descriptors

    def persistent_load(self, index: int) -> _WorkerEnd:
        return _WorkerEnd(self._descriptors[index])


def serve(lifeline: int, scratch: str) -> NoReturn:
    """The whole life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        parent = os.getppid()
        link = socket.socket(fileno=lifeline)
        message, descriptors, _, _ = socket.recv_fds(link, _MOST_ASSIGNMENT_BYTES, 2)
        if message:
            threading.Thread(target=_watch, args=(lifeline, parent, scratch), daemon=True).start()
            target, args = _PipeUnpickler(message, descriptors).load()
            with suppress(EOFError, OSError):
                target(*args)
        _watch(lifeline, parent, scratch)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)


def _watch(lifeline: int, parent: int, scratch: str) -> NoReturn:
    # A process that the parent forked for its own ends may hold the lifeline open.
    closing = select.poll()
    closing.register(lifeline, select.POLLIN)
    while os.getppid() == parent and not closing.poll(500):
        pass
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _fork(lifeline: int, scratch: str) -> int:
    gc.freeze()  # or the collector would write to every shared page
    if pid := os.fork():
        return pid
    try:
        gc.enable()
        os.setpgid(0, 0)
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        nowhere = os.open(os.devnull, os.O_RDWR)
        for source, target in ((nowhere, 0), (nowhere, 1), (lifeline, 3)):
            os.dup2(source, target)
        os.closerange(4, max(nowhere, lifeline) + 1)
        serve(3, scratch)
    finally:
        os._exit(1)


def _spawn(lifeline: int, scratch: str) -> "subprocess.Popen[bytes]":
    # In a group of its own a worker misses the terminal's signals, and survives to clean up.
    return subprocess.Popen(
        [sys.executable, "-c", _SPAWN, str(lifeline), scratch, *map(os.path.abspath, sys.path)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=[lifeline],
        process_group=0,
    )


def _reap(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # SIGCHLD is ignored
        return -signal.SIGKILL
