"""Worker processes that start cheaply and never outlive their parent.

A process holds one end of a socket. Calls and their answers pass over it, and its closing tells
either side that the other is gone.
"""

import gc
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from asyncfsm.runtime.pools.messages import answer, read_messages

_SPAWN = (
    "import sys; sys.path[:] = sys.argv[3:]; from asyncfsm.runtime.pools.process import serve; "
    "serve(int(sys.argv[1]), sys.argv[2])  # asyncfsm worker"
)
_MOST_REMOVALS = 5
_SOCKET_BYTES = 1 << 20  # so that a worker seldom waits for its answer to be read


class Process:
    def __init__(self, scratch: str, *, fork: bool) -> None:
        """The child removes the folder `scratch` if its parent dies. Fork only with no threads."""
        self.socket, theirs = socket.socketpair()
        self.socket.setblocking(False)
        self._lock = threading.Lock()
        self._spawned: subprocess.Popen[bytes] | None = None
        self._is_reaped = False
        with theirs:
            theirs.setblocking(True)  # whatever the program's default timeout
            for end in (self.socket, theirs):
                with suppress(OSError):
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
            if fork:
                self.pid = _fork(theirs.fileno(), scratch)
            else:
                self._spawned = _spawn(theirs.fileno(), scratch)
                self.pid = self._spawned.pid

    def kill(self) -> None:
        """Any thread may call this."""
        with self._lock, suppress(ProcessLookupError):
            if not self._is_reaped:
                os.kill(self.pid, signal.SIGKILL)

    def close(self) -> None:
        """A worker holds nothing worth saving, so this ends it rather than waits for it."""
        self.kill()
        with self._lock, suppress(ChildProcessError):  # SIGCHLD may be ignored
            if not self._is_reaped:
                self._is_reaped = True
                self._spawned.wait() if self._spawned else os.waitpid(self.pid, 0)
        self.socket.close()


def remove_folder(folder: str) -> None:
    """A thread that is still at work can add a file, until the folder itself is gone."""
    for _ in range(_MOST_REMOVALS):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return


def serve(lifeline: int, scratch: str) -> NoReturn:
    """The whole life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        parent = os.getppid()
        threading.Thread(target=_watch, args=(lifeline, parent, scratch), daemon=True).start()
        link = socket.socket(fileno=lifeline)
        with suppress(OSError):
            for reply in map(answer, read_messages(link.makefile("rb"))):
                link.sendall(reply)
        _leave(scratch)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)


def _watch(lifeline: int, parent: int, scratch: str) -> NoReturn:
    # A process that the parent forked for its own ends may hold the lifeline open.
    closing = select.poll()
    closing.register(lifeline, select.POLLHUP)
    while os.getppid() == parent and not closing.poll(500):
        pass
    _leave(scratch)


def _leave(scratch: str) -> NoReturn:
    remove_folder(scratch)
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
