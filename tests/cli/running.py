"""Runs the command line as a user does, in a temporary folder that the test can inspect."""

import json
import os
import resource
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

COMMAND = [sys.executable, "-m", "asyncfsm"]
PATIENCE = 60  # seconds; only a failing test waits this long


def run(*words, **settings):
    settings = {"capture_output": True, "text": True, "timeout": PATIENCE} | settings
    return subprocess.run([*COMMAND, *map(str, words)], **settings)


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def unnumbered(text):
    return sorted(json.dumps(record | {"seq": 0}) for record in records(text))


def limit_files():
    """As a `preexec_fn`, it stands in for a disk that is nearly full."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(words, scratch, command=COMMAND, **settings):
    """A run in a process group of its own, whose temporary files go to `scratch`."""
    scratch.mkdir(exist_ok=True)
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings
    environment = os.environ | {"TMPDIR": str(scratch)}
    with psutil.Popen(
        [*command, *map(str, words)], env=environment, process_group=0, **settings
    ) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def peak_memory(process):
    """The highest summed PSS of a process and its children, sampled until it ends."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        time.sleep(0.005)
    return peak
