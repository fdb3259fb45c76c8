"""Observes the command line: its commands, flags, exit statuses and environment variables."""

import asyncio
import os
import re
import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import asyncfsm
from tests.cli.running import PATIENCE, records, run, started
from tests.released import samples
from tests.released.observe_service import fields_of
from tests.released.samples import ENDLESS, QUERIES, RESOURCES
from tests.released.server import HOST, environment, serving


def flag(name):
    return "--" + name.replace("_", "-")


def words_for(options):
    for name, value in options.items():
        for each in value if isinstance(value, list) else [value]:
            yield from [flag(name)] if each is True else [flag(name), each]


def run_each(commands):
    """Runs commands two at a time, because most of a short run is starting Python."""
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(lambda words: run(*words), commands))


def flags_in(command, help_text):
    """Reads lines such as `-s N, --min-support N`, `-s, --min-support N` and `{bash,zsh}`."""
    for entry in re.findall(r"^  ([-{]\S+(?: \S+)*)", help_text, re.MULTILINE):
        names = re.findall(r"(?:^|, )(--?\w[\w-]*)", entry)
        last = entry.split()[-1]
        value = "" if last in names else " VALUE"
        yield from (f"{command} {name}{value}" for name in names)
        if len(names) > 1:
            yield from (f"{command} {name} is short for {names[-1]}" for name in names[:-1])
        if "|" in last or last.startswith("{"):
            choices = re.findall(r"[\w-]+", last)
            yield from (" ".join([command, *names[-1:], choice]) for choice in choices)


def commands(_files, _server):
    for word in ("-h", "--help", "help", "--version"):
        if run(word).returncode == 0:
            yield f"asyncfsm {word}"
    for command in re.findall(r"^  ([a-z][\w-]*)  ", run("--help").stdout, re.MULTILINE):
        yield command
        yield from flags_in(command, run(command, "--help").stdout)


def runs(files, server):
    """Uses the flags and the positional arguments, and notes the records that come out."""
    asked = [(op, "stars.lg", query) for op, queries in QUERIES.items() for query in queries]
    # The flags for reading are common to the operations, so one of them tries those.
    asked += [
        ("mine", file, QUERIES["mine"][0] | samples.located(reading, files))
        for file, reading in samples.READINGS.items()
    ]
    common = RESOURCES | {"events": True}
    ended = run_each([op, files / file, *words_for(query | common)] for op, file, query in asked)
    for (op, _, query), done in zip(asked, ended, strict=True):
        if done.returncode:
            print(done.stderr)
            continue
        yield from (f"{op} runs with {flag(name)}" for name in samples.names_in(query | common))
        yield from fields_of(op, records(done.stdout))

    stars, remote = files / "stars.lg", ("--server", server.address)
    if run("mine", stars, "-s", 3, "--output-format", "lg").stdout.startswith("t "):
        yield "mine --output-format lg prints .lg"
    piped = run("mine", "-", "--top", 1, input=stars.read_text()).stdout
    yield from fields_of("mine -", records(piped))
    [start] = records(run("mine", "stars.lg", "--top", 2, "--detach", *remote).stdout)
    yield from fields_of("mine --detach", [start])
    about_jobs = (
        ("watch", start["job"], "--after", 1, "--events"),
        ("jobs", start["job"]),
        ("jobs", "--last", 1),
        ("cancel", start["job"]),
        ("graphs",),
    )
    ended = run_each(words + remote for words in about_jobs)
    for words, done in zip(about_jobs, ended, strict=True):
        yield from fields_of(words[0], records(done.stdout))
    with tempfile.TemporaryDirectory() as folder:
        (saved := Path(folder, "results.ndjson")).write_text(piped)
        for name, words in {"gallery.html": [], "gallery.svg": [saved]}.items():
            if run("draw", *words, "-o", Path(folder, name), input=piped).returncode == 0:
                yield f"draw writes {name}"


def exit_statuses(files, server):
    endless = ["mine", "example", *words_for(ENDLESS | RESOURCES)]
    with tempfile.TemporaryDirectory() as folder:
        port_in_use = ["serve", "--host", HOST, "--port", server.port, "--state-dir", folder]
        (damaged := Path(folder, "damaged")).mkdir()
        (damaged / "asyncfsm.json").write_text("{")
        causes = {
            "a complete run": ["mine", files / "stars.lg", "-s", 3],
            "a run that finds nothing": ["mine", files / "stars.lg", "-s", 99],
            "a port in use": port_in_use,
            "a damaged state folder": ["serve", "--port", 0, "--state-dir", damaged],
            "no command": [],
            "an unknown flag": ["mine", "example", "--no-such-flag"],
            "a bad value": ["mine", "example", "-s", "many"],
            "a missing file": ["mine", files / "missing.lg", "-s", 3],
            "a timeout": [*endless, "--timeout", 0.2],
        }
        for cause, done in zip(causes, run_each(causes.values()), strict=True):
            yield f"{done.returncode} for {cause}"
        with started([*endless, "--events"], Path(folder, "scratch")) as process:
            process.stdout.readline()
            process.stdout.close()
            yield f"{process.wait(PATIENCE)} for a closed pipe"
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            with started([*endless, "--events"], Path(folder, "scratch")) as process:
                process.stdout.readline()
                process.send_signal(number)
                status = process.wait(PATIENCE)
            # A shell reports death by a signal as 128 more than the signal's number.
            yield f"{status if status >= 0 else 128 - status} for {number.name}"


def variables(_files, _server):
    """A variable counts if a run with it differs as documented from a run without it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain, debugged = (
            run("mine", folder / "missing.lg", "-s", 3, env=environment(**changes)).stderr
            for changes in ({}, {"ASYNCFSM_DEBUG": 1})
        )
        if "Traceback" in debugged and "Traceback" not in plain:
            yield "ASYNCFSM_DEBUG shows a traceback"
        if usual := _tasks_traced(folder / "usual"):
            yield "ASYNCFSM_TRACE gets a line for each task"
        if _tasks_traced(folder / "short", ASYNCFSM_SLICE_SECONDS=1e-6) > 2 * usual:
            yield "ASYNCFSM_SLICE_SECONDS shortens tasks"
        (scratch := folder / "scratch").mkdir()
        os.utime(scratch, (0, 0))
        run("mine", "example", "--top", 3, env=environment(TMPDIR=scratch))
        if scratch.stat().st_mtime:
            yield "TMPDIR takes the files of a run"
        yield from _server_variables(folder)
    # No output shows which vector instructions were used, so only this name's presence is checked.
    kernels = (path for root in asyncfsm.__path__ for path in Path(root).rglob("*.so"))
    if any(b"ASYNCFSM_VECTORS" in path.read_bytes() for path in kernels):
        yield "ASYNCFSM_VECTORS is known to the kernel"


def _tasks_traced(trace, **changes):
    words = ["mine", "example", "-s", 20, "--max-edges", 3, "--workers", 1]
    run(*words, env=environment(ASYNCFSM_TRACE=trace, **changes))
    return len(trace.read_text().splitlines()) if trace.exists() else 0


def _server_variables(folder):
    token = "a-token-for-this-test"
    (token_file := folder / "token").write_text(token)
    settings = {"ASYNCFSM_TOKEN": token, "XDG_STATE_HOME": folder / "xdg", "HOME": folder}
    with serving(folder, "--workers", 1, **settings) as server:
        if (folder / "xdg" / "asyncfsm" / str(server.port)).is_dir():
            yield "XDG_STATE_HOME holds asyncfsm/PORT"
        if server.ask({"op": "graphs"})[0].get("code") != "unauthorized":
            return
        if server.ask({"op": "graphs", "token": token})[0]["type"] == "graph":
            yield "ASYNCFSM_TOKEN guards a server, and the field token opens it"
        if server.http("GET", "/graphs", headers={"Authorization": f"Bearer {token}"})[0] == 200:
            yield "ASYNCFSM_TOKEN guards a server, and a bearer header opens it"
        graphs = "graphs", "--server", server.address
        if run(*graphs, env=environment(ASYNCFSM_TOKEN=token)).returncode == 0:
            yield "ASYNCFSM_TOKEN is sent by the command line"
        if run(*graphs, "--token-file", token_file, env=environment()).returncode == 0:
            yield "ASYNCFSM_TOKEN can be replaced by --token-file"
        with mock.patch.dict(os.environ, ASYNCFSM_TOKEN=token):
            if asyncio.run(_connects(server)):
                yield "ASYNCFSM_TOKEN is sent by connect"
        if asyncio.run(_connects(server, token=token)):
            yield "ASYNCFSM_TOKEN can be replaced by connect's token"


async def _connects(server, **options):
    try:
        async with asyncfsm.connect(HOST, server.port, **options):
            return True
    except asyncfsm.Error:
        return False
