"""Keeps the working files within their quota: those of jobs, mapped graphs and arriving uploads.

Many processes write them, so they are measured and not reserved. The closer they are to the quota,
the more often that happens.
"""

import os
import shutil
import time
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import anyio

from asyncfsm.errors import Error, LimitError
from asyncfsm.query.resources import size_text

_FASTEST_WRITING = 2 * 2**30  # bytes a second
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.5
_MOST_MARGIN = 64 * 2**20
_MOST_LOOP_SHARE = 0.1


@dataclass(eq=False)
class _Writer:
    folder: Callable[[], Path | None]
    stop: Callable[[Error], None]
    is_stopped: bool = False


class WorkQuota:
    def __init__(self, folders: Sequence[Path], most_bytes: int | None) -> None:
        """All of `folders` counts. Without `most_bytes`, as much stays free as the files take."""
        self.used_bytes = 0
        self.drop_unused: Callable[[], None] = lambda: None
        self._folders = folders
        self._given = most_bytes
        self._writers: list[_Writer] = []

    @property
    def most_bytes(self) -> int:
        if self._given:
            return self._given
        return (shutil.disk_usage(self._folders[0].parent).free + self.used_bytes) // 2

    def free_bytes(self) -> int:
        return max(0, self._usable_bytes() - self.used_bytes)

    def check(self, size: int) -> None:
        """Refuse an upload that could not arrive even if nothing else were written."""
        if size > self._usable_bytes():
            raise self._error("quota")

    @contextmanager
    def charged(
        self, folder: Callable[[], Path | None], stop: Callable[[Error], None]
    ) -> Iterator[None]:
        """Call `stop` if the quota is reached while this folder is the largest being written."""
        self._writers.append(writer := _Writer(folder, stop))
        try:
            yield
        finally:
            self._writers.remove(writer)

    @contextmanager
    def bounded(self, folder: Path) -> Iterator[None]:
        """As `charged`, but the block is cancelled and raises LimitError."""
        with anyio.CancelScope() as scope, self.charged(lambda: folder, lambda _: scope.cancel()):
            yield
            self._make_room(())  # Once the block has ended, another writer would take the blame.
        if scope.cancel_called:
            raise self._error("quota")

    async def enforce(self, pids: Callable[[], Sequence[int]]) -> None:
        """`pids` gives the processes that may be at work in a writer's folder."""
        while True:
            started, pause = time.thread_time(), _LONGEST_PAUSE
            with suppress(OSError):  # The state folder has gone, so nothing can be written.
                pause = min(pause, self._make_room(pids()) / _FASTEST_WRITING)
            rest = (time.thread_time() - started) / _MOST_LOOP_SHARE
            await anyio.sleep(max(pause, rest, _SHORTEST_PAUSE))

    def _make_room(self, pids: Sequence[int]) -> int:
        """Returns how many more bytes fit."""
        sizes = self._measure(pids)
        if self.used_bytes > self._usable_bytes():
            self.drop_unused()
            sizes = self._measure(pids)
        if self.used_bytes > self._usable_bytes() and any(sizes.values()):
            largest = max(sizes, key=sizes.__getitem__)
            largest.is_stopped = True
            largest.stop(self._error("limit"))
        return self.free_bytes()

    def _measure(self, pids: Sequence[int]) -> dict[_Writer, int]:
        """The size of each writer's folder. What a stopped one has left is about to go."""
        folders = {writer: str(folder) for writer in self._writers if (folder := writer.folder())}
        sizes = {
            writer: _size(folder) for writer, folder in folders.items() if not writer.is_stopped
        }
        for pid in pids if sizes else ():
            with suppress(OSError):  # The process has ended, or the system has no /proc.
                place = Path(os.readlink(f"/proc/{pid}/cwd")).parent
                for writer in sizes:
                    if folders[writer] == str(place):
                        sizes[writer] += _unnamed_bytes(pid)
        rest = sum(_size(str(folder), set(folders.values())) for folder in self._folders)
        self.used_bytes = sum(sizes.values()) + rest
        return sizes

    def _usable_bytes(self) -> int:
        """A margin is left for what is written between two measurements."""
        most = self.most_bytes
        return most - min(most // 8, _MOST_MARGIN)

    def _error(self, code: str) -> LimitError:
        message = f"working files would pass their disk quota of {size_text(self.most_bytes)}"
        return LimitError(f"{message} (--work-quota)", code)


def _unnamed_bytes(pid: int) -> int:
    """A graph's reader unpacks and sorts in temporary files that no folder lists."""
    with os.scandir(f"/proc/{pid}/fd") as entries:
        return sum(status.st_size for entry in entries if not (status := entry.stat()).st_nlink)


def _size(folder: str, but: Container[str] = ()) -> int:
    total = 0
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # It has just been removed.
                if not entry.is_dir(follow_symlinks=False):
                    total += entry.stat(follow_symlinks=False).st_size
                elif entry.path not in but:
                    total += _size(entry.path)
    return total
