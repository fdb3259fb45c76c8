"""Removes a job's files without holding up the event loop."""

import os
import threading
from contextlib import suppress
from pathlib import Path

from asyncfsm.runtime.pools.start_method import remove_folder

_LARGE_BYTES = 2**24


def remove_file(path: Path) -> None:
    """A file's space is freed when it is last closed, which for a large one is left to a thread."""
    with suppress(FileNotFoundError):
        if path.stat().st_size < _LARGE_BYTES:
            path.unlink()
            return
        descriptor = os.open(path, os.O_RDONLY)
        try:
            path.unlink()
        finally:
            threading.Thread(target=os.close, args=(descriptor,), daemon=True).start()


def remove_job_folder(folder: Path) -> None:
    with suppress(OSError):
        for path in filter(Path.is_file, folder.iterdir()):
            remove_file(path)
    remove_folder(str(folder))
