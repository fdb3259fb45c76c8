"""What runs on a Dask worker when the graph is replicated.

The workers of a host share one folder, holding graphs by content hash and each job's files. A task
that lacks a file says so, and runs again once the coordinator has sent it. So anything here may be
removed at any time, and a worker that joins needs no preparing.
"""

import asyncio
import os
import pickle
import shutil
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from asyncfsm.errors import DISK_FULL, Error
from asyncfsm.runtime.memory import release_free_memory
from asyncfsm.runtime.workspace import JobPaths, JobWorkspace, TaskResult

_JOB_IDLE_SECONDS = 600
_GRAPH_IDLE_SECONDS = 86_400
_SWEEP_SECONDS = 60


class Missing(NamedTuple):
    """What a task returns in place of its outcome when its host lacks a file."""

    host: str
    worker: str
    name: str


class Chunk(NamedTuple):
    """A piece of a file, on its way to a host."""

    name: str
    transfer: str
    offset: int
    data: bytes
    is_last: bool


class DiskFault(Error):
    """A host cannot keep a file. The message follows the name of a worker."""


class _LacksFile(BaseException):
    """A file is not on this host yet. It is not an Exception, so that no task catches it."""


class _Workspace(JobWorkspace):
    def __init__(self, root: Path, place: JobPaths) -> None:
        self._root = root
        self._job = place.job
        self._opened: list[str] = []  # by the current task
        self.used = time.time()
        graph = self._present(place.graph)
        try:
            super().__init__(JobPaths(place.job, graph, str(root / place.job)))
        except (Error, OSError):  # The copy is damaged, or has just been removed.
            with suppress(OSError):
                os.unlink(graph)
            raise _LacksFile(place.graph) from None

    def path(self, name: str) -> str:
        self._opened.append(f"{self._job}/{name}")
        return self._present(self._opened[-1])

    def run(self, allowance: int, call: bytes) -> TaskResult:
        self.used, self._opened = time.time(), []
        try:
            return super().run(allowance, call)
        except Exception:
            for name in self._opened:  # One may have been removed before the task had opened it.
                self._present(name)
            raise

    def _present(self, name: str) -> str:
        path = str(self._root / name)
        try:
            os.utime(path)  # so that it is not swept
        except OSError:
            if not os.path.exists(path):
                raise _LacksFile(name) from None
        return path


# By job and thread, since a workspace serves one task at a time.
_workspaces: dict[tuple[str, int], _Workspace] = {}


def run_task(place: JobPaths, allowance: int, call: bytes, files: bytes) -> TaskResult | Missing:
    """`files` is a pickled dictionary of small files that the task may need.

    A fault of the disk counts as a missing file here. Sending the file then reports the cause.
    """
    from distributed import get_worker

    worker, key = get_worker(), (place.job, threading.get_ident())
    try:
        root = folder_of(worker)
    except DiskFault:
        return Missing(worker.address, worker.address, place.graph)
    for name, data in pickle.loads(files).items():
        with suppress(DiskFault):
            if not has(name, worker):
                _write(root, Chunk(name, os.urandom(8).hex(), 0, data, True))
    try:
        workspace = _workspaces[key] = _workspaces.get(key) or _Workspace(root, place)
        return workspace.run(allowance, call)
    except _LacksFile as lack:
        return Missing(_identity(root) or worker.address, worker.address, lack.args[0])


async def receive(chunk: Chunk, dask_worker: Any) -> bool:
    """Write on a thread, because the worker's heartbeats must go on beside a slow disk."""
    return await asyncio.to_thread(_write, folder_of(dask_worker), chunk)


def _write(root: Path, chunk: Chunk) -> bool:
    """Add to a file, which gets its name once it is whole. False if its beginning has gone."""
    path = root / chunk.name
    partial = path.with_name(f"part-{chunk.transfer}")
    with _disk_faults(root), suppress(FileNotFoundError), ExitStack() as cleanup:
        path.parent.mkdir(exist_ok=True)
        cleanup.callback(partial.unlink, missing_ok=True)
        with partial.open("r+b" if chunk.offset else "wb") as file:
            file.seek(chunk.offset)
            file.write(chunk.data)
            if chunk.is_last and path.parent == root:  # A graph outlasts a power cut.
                file.flush()
                os.fsync(file.fileno())
        if chunk.is_last:
            partial.replace(path)
        cleanup.pop_all()
        return True
    return False


@contextmanager
def _disk_faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        code = "disk_full" if error.errno in DISK_FULL else "disk"
        raise DiskFault(f"cannot keep files in {folder}: {error.strerror}", code) from None


def has(name: str, dask_worker: Any) -> bool:
    return os.path.exists(folder_of(dask_worker) / name)


def remove(names: list[str], dask_worker: Any) -> None:
    for name in names:
        (folder_of(dask_worker) / name).unlink(missing_ok=True)


def forget(job: str, dask_worker: Any) -> None:
    for key in list(_workspaces):
        if key[0] == job:
            _workspaces.pop(key, None)
    shutil.rmtree(folder_of(dask_worker) / job, ignore_errors=True)
    release_free_memory()


def folder_of(worker: Any) -> Path:
    """The host's folder, made again and checked each time, since it may have been removed."""
    # A worker's own directory is removed when it exits, so the host's folder is beside it.
    root = Path(worker.local_directory).with_name(f"asyncfsm-{os.getuid()}")
    with _disk_faults(root):
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = root.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode):
        raise DiskFault(f"cannot keep files in {root}: it belongs to another user", "cluster")
    _start_sweeping(root)
    return root


def _identity(root: Path) -> str | None:
    """A random name for the host, which all the workers that share its folder have in common."""
    with suppress(OSError):
        os.symlink(os.urandom(8).hex(), root / "host")
    with suppress(OSError):
        return os.readlink(root / "host")
    return None


@cache
def _start_sweeping(root: Path) -> None:
    threading.Thread(target=_sweep_for_ever, args=(root,), daemon=True).start()


def _sweep_for_ever(root: Path) -> None:
    while True:
        with suppress(OSError):
            sweep(root, time.time())
        time.sleep(_SWEEP_SECONDS)


def sweep(root: Path, now: float) -> None:
    """Remove old graphs, and what a coordinator that was killed left behind."""
    for key, workspace in list(_workspaces.items()):
        if now - workspace.used > _JOB_IDLE_SECONDS:
            _workspaces.pop(key, None)
        else:
            for path in (root / key[0], workspace.graph.path):
                with suppress(OSError):
                    os.utime(path)
    for kind, most_idle in (("job", _JOB_IDLE_SECONDS), ("*", _GRAPH_IDLE_SECONDS)):
        for path in root.glob(f"{kind}-*"):
            with suppress(OSError):
                if now - path.stat().st_mtime > most_idle:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
