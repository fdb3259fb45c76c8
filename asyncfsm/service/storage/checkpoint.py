"""The file that lets a job go on after a restart. A job without one is not resumed."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from asyncfsm.service.storage.log import JobLog, check_format

# Format 1 had the same fields. Its release must leave later jobs alone, since it would read their
# files in its own way and go on with another graph.
FORMAT = 2
FILE_NAME = "checkpoint.json"
WORK_FOLDER = "work"
KEPT_GRAPH = "graph"


class Checkpoint(NamedTuple):
    """The operation's `state` when the log had `log_size` bytes. Without one, a job starts over."""

    state: Mapping[str, Any] | None = None
    log_size: int = 0
    seconds: float = 0

    def encode(self) -> bytes:
        # Not orjson: a state may hold counts past 64 bits.
        return json.dumps({"format": FORMAT} | self._asdict(), separators=(",", ":")).encode()


def write_checkpoint(log: JobLog, encoded: bytes) -> None:
    """Sync the log, the graph and the working files, and then replace the checkpoint atomically."""
    folder = Path(log.folder)
    sync(log.path)
    with suppress(FileNotFoundError):
        sync(folder / KEPT_GRAPH)
    for parent, _, names in os.walk(folder / WORK_FOLDER):
        for path in (*(os.path.join(parent, name) for name in names), parent):
            with suppress(FileNotFoundError):
                sync(path)
    temporary = folder / f"{FILE_NAME}.new"
    temporary.write_bytes(encoded)
    sync(temporary)
    temporary.replace(folder / FILE_NAME)
    sync(folder)


def mark_resumable(log: JobLog, graph: str) -> None:
    """Keep the mapped graph with the job, so that it goes on whatever later readers do."""
    with suppress(OSError):  # Without hard links the file is read again, and compared.
        os.link(graph, Path(log.folder, KEPT_GRAPH))
    Path(log.folder, FILE_NAME).write_bytes(Checkpoint().encode())


def sync_new_job(log: JobLog) -> None:
    """Make sure that a power cut leaves the job, and leaves it resumable."""
    folder = Path(log.folder)
    for path in (log.path, folder / FILE_NAME, folder, folder.parent):
        with suppress(FileNotFoundError):  # It has ended already.
            sync(path)


def read_checkpoint(log: JobLog) -> Checkpoint | None:
    path = Path(log.folder, FILE_NAME)
    try:
        stored = json.loads(path.read_bytes())
        check_format(stored, FORMAT, path)
        return Checkpoint(stored["state"], int(stored["log_size"]), float(stored["seconds"]))
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        return Checkpoint()


def sync(path: str | Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
