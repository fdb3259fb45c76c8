"""The state folder: jobs/ID/ for each job, uploads/SHA256/NAME for each upload, and the rest.

scratch/ holds mapped graphs and arriving uploads, and work/ the files of jobs that cannot resume.
A cleaner of old files may remove any of it at any time.
"""

import asyncio
import fcntl
import itertools
import logging
import os
import re
import shutil
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import orjson
from anyio import to_thread

from asyncfsm.errors import Error, InputError
from asyncfsm.service.options import ServerLimits
from asyncfsm.service.storage.checkpoint import KEPT_GRAPH, WORK_FOLDER, sync
from asyncfsm.service.storage.log import JobLog, NewerFormatError, check_format
from asyncfsm.service.storage.quota import Quota
from asyncfsm.service.storage.work_quota import WorkQuota

FORMAT = 1
JOB_ID = "[0-9a-f]{12}"
DIGEST = "[0-9a-f]{64}"

_MARKER = "asyncfsm.json"
_MOVED_AT_ONCE = 100

logger = logging.getLogger("asyncfsm")


class Store:
    """The state folder. In its quota, a job or upload goes by its path relative to the folder."""

    def __init__(self, folder: Path, limits: ServerLimits) -> None:
        self.folder = folder.resolve()
        self.scratch = self.folder / "scratch"
        self.work = self.folder / "work"
        self.work_quota = WorkQuota([self.scratch, self.work], limits.work_quota_bytes)
        self.quota = Quota(limits.quota_bytes, limits.kept_jobs, self._evict)
        self.logs: dict[str, JobLog] = {}
        self.logs_made = 0
        self.uploads: dict[str, str] = {}  # each file's name, by the SHA-256 of its content
        self._trash = self.folder / "trash"
        self._numbers = itertools.count()
        self._has_trash = asyncio.Event()
        self._evictions = 0  # since the trash was last emptied
        self._evicted_jobs: deque[str] = deque()
        try:
            self._lock = self._lock_folder()
            for name in ("jobs", "uploads", "trash"):
                (self.folder / name).mkdir(exist_ok=True)
            self._discard_working_files()
            self.scratch.mkdir()
            for each in (self.folder, self.folder.parent):
                with suppress(PermissionError):
                    sync(each)
            self._aging_lock = _keep_from_aging(self.folder)
            self._restore()
        except OSError as error:
            raise Error(f"cannot use the state folder {folder}: {error.strerror}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._discard_working_files()
        self._empty_trash()
        os.close(self._aging_lock)
        os.close(self._lock)

    def job_folder(self, job: str) -> Path:
        return self.folder / "jobs" / job

    def upload_path(self, digest: str) -> Path:
        return self.folder / "uploads" / digest / self.uploads[digest]

    def scratch_path(self) -> Path:
        self.scratch.mkdir(exist_ok=True)
        return self.scratch / str(next(self._numbers))

    def has_upload(self, digest: str) -> bool:
        if digest in self.uploads and not self.upload_path(digest).exists():
            del self.uploads[digest]
        return digest in self.uploads

    def keep_upload(self, file: Path, digest: str, size: int) -> None:
        """Move a whole file with its folder to the uploads, unless its content is there."""
        if self.has_upload(digest):
            return
        self.quota.check(size)
        target = self.folder / "uploads" / digest
        target.parent.mkdir(exist_ok=True)
        with self.quota.pinned(name := f"uploads/{digest}"):
            self.quota.resize(name, 0)
            self.quota.grow(name, size)
            try:
                file.parent.rename(target)
            except OSError:
                self.quota.resize(name, 0)
                raise
            self.uploads[digest] = file.name

    def has_log(self, job: str) -> bool:
        log = self.logs.get(job)
        return log is not None and os.path.exists(log.path)

    def create_log(self, job: str, header: dict[str, Any], start: dict[str, Any]) -> JobLog:
        folder = self.job_folder(job)
        folder.mkdir(parents=True)
        log = JobLog.create(folder, header, start)
        try:
            self.quota.grow(f"jobs/{job}", log.size)
        except Error:
            log.close()
            raise
        self.logs[job] = log
        self.logs_made = log.number = self.logs_made + 1
        return log

    def jobs_after(self, number: int) -> list[str]:
        """The jobs that have begun since `logs_made` was `number`."""
        newest = itertools.takewhile(
            lambda job: self.logs[job].number > number, reversed(self.logs)
        )
        return list(newest)[::-1]

    def discard(self, path: Path) -> None:
        """Move a path to the trash. Removing large files is slow, so that is left for later."""
        try:
            self._trash.mkdir(exist_ok=True)
            path.rename(self._trash / os.urandom(8).hex())
            self._has_trash.set()
        except FileNotFoundError:
            pass
        except OSError:  # On a full disk even a rename can fail.
            _remove(path)

    def discard_work(self, job: str) -> None:
        """Remove what a job needs only until it ends."""
        for name in (WORK_FOLDER, KEPT_GRAPH):
            self.discard(self.job_folder(job) / name)

    async def keep_trash_empty(self) -> None:
        while True:
            self._has_trash.clear()
            self._evictions = 0
            await to_thread.run_sync(self._empty_trash)
            await self._has_trash.wait()

    def _discard_working_files(self) -> None:
        self.discard(self.scratch)
        self.discard(self.work)

    def _empty_trash(self) -> None:
        while self._evicted_jobs:
            _remove(self.job_folder(self._evicted_jobs.popleft()))
        with suppress(OSError):
            for path in self._trash.iterdir():
                _remove(path)

    def _lock_folder(self) -> int:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        marker = self.folder / _MARKER
        if not marker.exists() and set(os.listdir(self.folder)) - {"lost+found"}:
            # The server deletes files in this folder, so it refuses one that holds a user's files.
            raise InputError(f"{self.folder} holds other files; give --state-dir an empty folder")
        lock = os.open(marker, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if content := os.read(lock, 4096):
                check_format(orjson.loads(content), FORMAT, marker)
            else:
                os.write(lock, orjson.dumps({"format": FORMAT}) + b"\n")
                sync(marker)
        except BaseException as failure:
            os.close(lock)
            if isinstance(failure, BlockingIOError):
                raise Error(f"another server is using the state folder {self.folder}") from None
            if isinstance(failure, ValueError):
                raise Error(f"{marker} is damaged") from None
            raise
        return lock

    def _restore(self) -> None:
        found: list[tuple[float, str, int]] = []
        logs = []
        for folder in (self.folder / "jobs").iterdir():
            if re.fullmatch(JOB_ID, folder.name) and (log := _open_log(folder)):
                logs.append((str(log.head()[0].get("created")), folder.name, log))
                found.append((os.stat(log.path).st_mtime, f"jobs/{folder.name}", log.size))
        self.logs = {job: log for _, job, log in sorted(logs)}
        for folder in (self.folder / "uploads").iterdir():
            if re.fullmatch(DIGEST, folder.name) and (file := next(folder.iterdir(), None)):
                self.uploads[folder.name] = file.name
                status = file.stat()
                found.append((status.st_mtime, f"uploads/{folder.name}", status.st_size))
        for used, name, size in sorted(found):
            self.quota.restore(name, size, used)

    def _evict(self, name: str) -> None:
        kind, _, key = name.partition("/")
        (self.logs if kind == "jobs" else self.uploads).pop(key, None)
        self._evictions += 1
        # Thousands of jobs may go at once, and no id comes again, so the later moves can wait.
        if kind == "jobs" and self._evictions > _MOVED_AT_ONCE:
            self._evicted_jobs.append(key)
            self._has_trash.set()
        else:
            self.discard(self.folder / name)


def _keep_from_aging(folder: Path) -> int:
    """systemd-tmpfiles leaves a folder alone while it is locked."""
    descriptor = os.open(folder, os.O_RDONLY)
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    return descriptor


def _open_log(folder: Path) -> JobLog | None:
    try:
        return JobLog.open(folder)
    except FileNotFoundError:
        _remove(folder)
    except (NewerFormatError, ValueError, OSError) as error:
        logger.warning("left job %s alone: %s", folder.name, error)
    return None


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
