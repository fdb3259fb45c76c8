"""The `mp_context` that gives a ProcessPoolExecutor its one process.

Neither standard start method will do. `fork` would fork each worker beside the threads that the
program has by then, which is unsafe. `spawn` runs the user's script again, and adds a resource
tracker process. So a process starts ahead of need, forked while there are no threads or else as a
new interpreter. Like a child of `forkserver`, it then gets the executor's queues over a socket.
"""

import fcntl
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
from multiprocessing.context import ForkContext, set_spawning_popen
from multiprocessing.synchronize import SemLock
from typing import Any, NoReturn

from asyncfsm.descriptors import fill_standard_descriptors
from asyncfsm.runtime.memory import allow_open_files

_SPAWN = (
    f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; "
    "serve(int(sys.argv[1]), sys.argv[2])  # asyncfsm worker"
)
_MOST_REMOVALS = 5
_WORKER_FILES = 8192  # Each job may keep a hundred or so open in a worker.
_RESULT_PIPE_BYTES = 1 << 18  # so that a worker seldom waits for its result to be read


class WorkerProcess:
    """The part of `multiprocessing.Process` that an executor uses."""

    exitcode = None

    def __init__(self, scratch: str, *, fork: bool) -> None:
        """The child removes the folder `scratch` and exits if this process dies."""
        self._socket, theirs = socket.socketpair()
        self.sentinel = self._socket.fileno()  # It becomes readable when the child has ended.
        self.work: tuple[Callable[..., None], tuple[Any, ...]] | None = None
        self._ends: tuple[Connection, ...] = ()  # of the pipes of the executor's two queues
        self._lock = threading.Lock()
        self._is_reaped = False
        with theirs:
            theirs.setblocking(True)  # The program may have set a default timeout.
            self._spawned = None if fork else _spawn(theirs.fileno(), scratch)
            self.pid = self._spawned.pid if self._spawned else _fork(theirs.fileno(), scratch)

    def start(self) -> None:
        """Send the child the executor's worker loop and its two queues."""
        pickler = _QueuePickler(message := io.BytesIO())
        set_spawning_popen(self)  # type: ignore[arg-type]  # Queues refuse to be pickled otherwise.
        try:
            pickler.dump(self.work)
        finally:
            set_spawning_popen(None)
        self._ends = call_reader, _, _, result_writer = pickler.ends
        with suppress(AttributeError, OSError):  # Only Linux can, and within a quota.
            fcntl.fcntl(result_writer, fcntl.F_SETPIPE_SZ, _RESULT_PIPE_BYTES)
        with suppress(ConnectionError):  # The sentinel will show that the child has died.
            socket.send_fds(self._socket, [message.getvalue()], [e.fileno() for e in self._ends])
        # With these ends open here, an executor whose child died in the middle of a message would
        # wait for the rest for ever.
        call_reader.close()
        result_writer.close()

    def is_alive(self) -> bool:
        return not self._is_reaped

    def terminate(self) -> None:
        with self._lock, suppress(ProcessLookupError):
            if not self._is_reaped:
                os.kill(self.pid, signal.SIGKILL)

    def join(self) -> None:
        """Kill the child and reap it. A worker holds nothing that is worth waiting for."""
        self.terminate()
        with self._lock, suppress(ChildProcessError):  # The program may ignore SIGCHLD.
            if not self._is_reaped:
                self._is_reaped = True
                self._spawned.wait() if self._spawned else os.waitpid(self.pid, 0)

    def close(self) -> None:
        self.join()
        self._socket.close()
        for end in self._ends:
            end.close()


class WorkerContext(ForkContext):
    """A fork context's semaphores have no names, so they cannot leak and need no tracker."""

    def __init__(self, process: WorkerProcess) -> None:
        self._process = process

    def Process(self, target: Any, args: tuple[Any, ...]) -> WorkerProcess:  # type: ignore[override]
        self._process.work = target, args
        return self._process


class _QueuePickler(pickle.Pickler):
    """Sets pipe ends aside, and leaves out locks: a queue with one child needs to share none."""

    ends: tuple[Connection, ...] = ()

    def persistent_id(self, value: object) -> int | str | None:
        if isinstance(value, Connection):
            self.ends += (value,)
            return len(self.ends) - 1
        return "lock" if isinstance(value, SemLock) else None


class _QueueUnpickler(pickle.Unpickler):
    descriptors: list[int]

    def persistent_load(self, key: Any) -> object:
        return threading.Semaphore() if key == "lock" else Connection(self.descriptors[key])


def remove_folder(folder: str) -> None:
    """Try several times, because a thread or task that still runs may add a file meanwhile."""
    for _ in range(_MOST_REMOVALS):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return


def serve(descriptor: int, scratch: str) -> NoReturn:
    """The main function of a child: wait for an executor's worker loop, and run it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Otherwise numpy starts a thread for each core.
    allow_open_files(_WORKER_FILES)
    try:
        fill_standard_descriptors()  # A file of the parent may have had the number 2.
        watch = threading.Thread(target=_exit_with, args=(os.getppid(), descriptor, scratch))
        watch.start()
        parent = socket.socket(fileno=descriptor)
        message, descriptors, _, _ = socket.recv_fds(parent, 1 << 16, 4)
        if not message:
            watch.join()
        unpickler = _QueueUnpickler(io.BytesIO(message))
        unpickler.descriptors = descriptors
        target, arguments = unpickler.load()
        target(*arguments)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)


def _exit_with(parent: int, descriptor: int, scratch: str) -> NoReturn:
    # The socket closes when the parent dies, unless the parent forked a process that keeps it open.
    closing = select.poll()
    closing.register(descriptor, select.POLLHUP)
    while os.getppid() == parent and not closing.poll(500):
        pass
    remove_folder(scratch)
    os._exit(0)


def _fork(descriptor: int, scratch: str) -> int:
    gc.freeze()  # Otherwise the child's collector would write to every shared page.
    if pid := os.fork():
        return pid
    try:
        gc.enable()
        os.setpgid(0, 0)
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        nowhere = os.open(os.devnull, os.O_RDWR)
        for source, target in ((nowhere, 0), (nowhere, 1), (descriptor, 3)):
            os.dup2(source, target)
        os.closerange(4, max(nowhere, descriptor) + 1)
        serve(3, scratch)
    finally:
        os._exit(1)


def _spawn(descriptor: int, scratch: str) -> "subprocess.Popen[bytes]":
    # In a group of its own a worker misses the terminal's signals, and survives to clean up.
    return subprocess.Popen(
        [sys.executable, "-c", _SPAWN, str(descriptor), scratch, *map(os.path.abspath, sys.path)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=[descriptor],
        process_group=0,
    )
