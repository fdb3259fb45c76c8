"""Runs a command and measures it from outside."""

import compileall
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import IO, Any, TypeVar

import psutil

import asyncfsm

Result = TypeVar("Result")


@dataclass
class Run:
    seconds: float = 0
    first_output: float = 0  # seconds until the first byte
    cpu_seconds: float = 0  # of the process and the children that it waited for
    # These three are in bytes, and stay 0 unless `memory_every` is given.
    peak_memory: int = 0  # the summed PSS of the process and its children
    leader_peak: int = 0  # the peak RSS (VmHWM) of the process itself
    child_peak: int = 0  # the same, of its largest child
    was_stopped: bool = False
    output: bytes = b""

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.output.splitlines()]

    def of_type(self, kind: str) -> list[dict[str, Any]]:
        return [record for record in self.records if record["type"] == kind]


def measure(
    command: Iterable[object],
    *,
    limit: float = 3600,
    memory_every: float = 0,
    environment: Mapping[str, str] | None = None,
    folder: str | None = None,
) -> Run:
    """Stops the command after `limit` seconds. Sampling its memory slows it a little."""
    run = Run()
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryFile() as errors:
        before, started = _children_cpu_seconds(), time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=errors,
            cwd=folder or empty,
            env=os.environ | dict(environment or {}),
        )
        ended = threading.Event()
        watcher = threading.Thread(target=_watch, args=(process, run, limit, memory_every, ended))
        watcher.start()
        with process:
            _read(process.stdout, run, started)
        run.seconds = time.perf_counter() - started
        ended.set()
        watcher.join()
        run.cpu_seconds = _children_cpu_seconds() - before
        if process.returncode not in (0, 3) and not run.was_stopped:
            errors.seek(0)
            raise RuntimeError(f"{process.args} failed: {errors.read().decode()}")
    return run


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _read(pipe: IO[bytes] | None, run: Run, started: float) -> None:
    assert pipe is not None
    first = pipe.read(1)
    run.first_output = time.perf_counter() - started
    run.output = first + pipe.read()


def _watch(
    process: subprocess.Popen[bytes], run: Run, limit: float, every: float, ended: threading.Event
) -> None:
    end = time.perf_counter() + limit
    while not ended.wait(every or limit):
        if time.perf_counter() >= end:
            run.was_stopped = True
            return process.terminate()
        with suppress(psutil.Error, OSError):  # A process may end at any moment.
            _sample_memory(psutil.Process(process.pid), run)
    return None


def _sample_memory(leader: psutil.Process, run: Run) -> None:
    children = leader.children(recursive=True)
    held = sum(each.memory_full_info().pss for each in (leader, *children))
    run.peak_memory = max(run.peak_memory, held)
    run.leader_peak = max(run.leader_peak, _peak_rss(leader))
    run.child_peak = max([run.child_peak, *map(_peak_rss, children)])


def _peak_rss(process: psutil.Process) -> int:
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 if found else 0


@cache
def asyncfsm_command() -> list[str]:
    """With its modules compiled, as pip leaves them."""
    compileall.compile_dir(Path(asyncfsm.__file__).parent, quiet=1)
    script = shutil.which("asyncfsm", path=Path(sys.executable).parent)
    return [script] if script else [sys.executable, "-m", "asyncfsm"]


def side_by_side(*contenders: Callable[[], Result], rounds: int = 3) -> list[list[Result]]:
    """Each contender's results, from one run in each round.

    The contenders take turns, and each round starts with the next one, so that a machine whose
    speed drifts favours none of them.
    """
    results: list[list[Result]] = [[] for _ in contenders]
    for first in range(rounds):
        for turn in range(first, first + len(contenders)):
            at = turn % len(contenders)
            results[at].append(contenders[at]())
    return results


def fastest_run(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def median_run(runs: Iterable[Run]) -> Run:
    ordered = sorted(runs, key=lambda run: run.seconds)
    return ordered[len(ordered) // 2]


class Targets:
    """Prints figures beside what they must reach, and remembers whether all did."""

    def __init__(self) -> None:
        self.missed = False

    def at_least(self, what: str, figure: float, target: float) -> None:
        self._show(what, figure, f"at least {target:g}", figure >= target)

    def at_most(self, what: str, figure: float, target: float) -> None:
        self._show(what, figure, f"at most {target:g}", figure <= target)

    def _show(self, what: str, figure: float, target: str, is_met: bool) -> None:
        self.missed |= not is_met
        print(f"{what}: {figure:.3g} ({target}){'' if is_met else '  MISSED'}", flush=True)
