"""A record of every task, for benchmarks: one JSON line each, in the file named by ASYNCFSM_TRACE.

Times are seconds on the monotonic clock. `coordinator_cpu` is the coordinator's CPU time so far.
"""

import time

import orjson

from asyncfsm.runtime.scheduler import Task
from asyncfsm.runtime.workspace import TaskResult


class Trace:
    def __init__(self, path: str) -> None:
        self._file = open(path, "wb")  # noqa: SIM115
        self._workers: dict[int, int] = {}

    def add(self, worker: object, task: Task, sent: float, outcome: TaskResult) -> None:
        line = {
            "task": task.name,
            "worker": self._workers.setdefault(id(worker), len(self._workers)),
            "submitted": task.submitted,
            "sent": sent,
            "started": outcome.started,
            "ended": outcome.ended,
            "received": time.monotonic(),
            "cpu": outcome.cpu_seconds,
            "coordinator_cpu": time.process_time(),
            "bytes_in": len(task.call),
            "bytes_out": len(outcome.pickled),
        }
        self._file.write(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))

    def close(self) -> None:
        self._file.close()
