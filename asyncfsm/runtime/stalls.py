"""Notices when work is pending and none of it moves, and replaces a worker that has stopped."""

import subprocess
import sys
from pathlib import Path

import anyio

from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.pools.workers import LocalWorker

# These count looks, not seconds, so that a suspended machine does not seem to have stalled.
_LOOKS_TO_STALL = 5
_LOOKS_TO_REPLACE = 30


class StallMonitor:
    """Work moves when a task ends, or when a process that has work uses CPU time."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._still_looks = 0
        self._tasks_ended = 0
        self._workers: dict[LocalWorker, tuple[object, int]] = {}  # CPU time, and looks at that

    @property
    def is_stalled(self) -> bool:
        return self._still_looks >= _LOOKS_TO_STALL

    async def watch(self, seconds: float) -> None:
        while True:
            await anyio.sleep(seconds)
            self.look()

    def look(self) -> None:
        engine, earlier = self._engine, self._workers
        has_moved = engine.pool.tasks_ended != self._tasks_ended
        self._tasks_ended, self._workers = engine.pool.tasks_ended, {}
        for worker in engine.working:
            used = _cpu_time(worker.pid)
            used_before, looks = earlier.get(worker, (None, 0))
            has_moved |= used != used_before
            self._workers[worker] = used, looks + 1 if used == used_before else 0
            if looks >= _LOOKS_TO_REPLACE:
                worker.kill()
        self._still_looks = self._still_looks + 1 if engine.has_work and not has_moved else 0


def _cpu_time(pid: int) -> object:
    """Something that changes whenever the process has used CPU time."""
    if sys.platform != "linux":
        return subprocess.run(["ps", "-o", "time=", "-p", str(pid)], capture_output=True).stdout
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[11:13]
    except OSError:
        return b""
