"""Workers start safely from the command line, and from whatever program calls the library."""

import resource
import subprocess
import sys

import pytest

from tests.cli.running import PATIENCE, run

COUNT = """
import asyncfsm
def count(**options):
    example = asyncfsm.read_graph("example")
    return len(list(asyncfsm.mine(example, min_support=40, workers=2, **options)))
"""
CALLERS = {
    "top level": "print(count())",
    "notebook cell": """
import asyncio
async def cell():
    print(count())
asyncio.run(cell())
""",
    "daemon process": """
import multiprocessing
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(count))
""",
    "start method chosen later": """
import multiprocessing
print(count())
multiprocessing.set_start_method("spawn")
""",
    "SIGCHLD ignored": """
import signal
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
print(count())
""",
}


def python(*words, **settings):
    """The standard output of a program that succeeds and has nothing to complain of."""
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **settings)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def patterns():
    return run("mine", "example", "-s", 40).stdout.count("\n")


@pytest.mark.parametrize("caller", CALLERS)
def test_a_program_with_no_file_can_mine(caller, patterns):
    assert python("-", input=COUNT + CALLERS[caller]) == f"{patterns}\n"


def test_an_unguarded_module_runs_once(tmp_path, patterns):
    (tmp_path / "unguarded.py").write_text(COUNT + "print(count())")
    assert python("-m", "unguarded", cwd=tmp_path) == f"{patterns}\n"


def test_a_program_can_mine_with_any_standard_descriptors_closed(tmp_path, patterns):
    script = """
import os, sys, asyncfsm
from contextlib import suppress
answers, kept = open(sys.argv[1], "w"), [os.dup(number) for number in range(3)]
def close(numbers):
    for number in numbers:
        os.close(number)
for closed in [0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]:
    close(closed)
    graph = asyncfsm.read_graph("example")
    for number in closed:
        with suppress(OSError):
            os.write(number, b"printed by mistake " * 500)
    close(closed)
    print(len(list(asyncfsm.mine(graph, min_support=40, workers=1))), file=answers, flush=True)
    for number in closed:
        os.dup2(kept[number], number)
"""
    python("-c", script, tmp_path / "answers")
    assert (tmp_path / "answers").read_text() == f"{patterns}\n" * 7


@pytest.mark.parametrize("options", ["workers=2", "cluster='local:1'"])
def test_a_script_can_end_in_the_middle_of_a_run(endless, options):
    script = f"""
import sys, asyncfsm
patterns = asyncfsm.mine(asyncfsm.read_graph(sys.argv[1]), min_support=5, {options})
print(next(patterns).seq)
"""
    assert python("-c", script, endless[1]) == "1\n"


def test_mining_after_the_main_thread_has_ended_is_a_clear_error():
    script = """
import threading
def late():
    threading.main_thread().join()
    try:
        count()
    except asyncfsm.Error as error:
        print(error)
count()
threading.Thread(target=late).start()
"""
    assert "interpreter shutdown" in python("-c", COUNT + script)


def test_a_run_that_outlives_the_main_thread_ends_with_that_error():
    script = """
import threading
begun = threading.Event()
def endless():
    try:
        for _ in asyncfsm.mine(asyncfsm.read_graph("example"), min_support=1, workers=1):
            begun.set()
    except asyncfsm.Error as error:
        print(error)
threading.Thread(target=endless).start()
begun.wait()
"""
    assert "interpreter shutdown" in python("-c", COUNT + script)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_the_command_line_forks_only_while_it_has_one_thread():
    script = """
import os, sys
from asyncfsm import cli
os.register_at_fork(before=lambda: os.write(2, b"%d " % len(os.listdir("/proc/self/task"))))
cli.main()
"""
    words = [sys.executable, "-c", script, "mine", "example", "-s", "40", "--workers", "3"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, check=True)
    assert done.stderr.startswith("1 1 1 asyncfsm")


def test_a_low_limit_on_open_files_is_raised(patterns):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 256))

    done = run("mine", "example", "-s", 40, "--workers", 8, "--memory", "1G", preexec_fn=limit)
    assert (done.returncode, done.stdout.count("\n")) == (0, patterns)
