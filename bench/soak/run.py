"""Runs the clients against a server that keeps being killed, and measures it from outside."""

import os
import random
import threading
import time
import traceback
from collections import Counter, defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from bench.soak.clients import RIGHT, Client, Ended, Target
from bench.soak.questions import undisturbed_answers, write_graphs
from tests.service import trials
from tests.service.harness import PATIENCE, Server, until

MEMORY, QUOTA, WORK_QUOTA = 200 << 20, 24 << 20, 32 << 20
_LIMITS = {"checkpoint_seconds": 0.3}


@dataclass
class Report:
    endings: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    longest: dict[str, float] = field(default_factory=dict)  # seconds to end right
    last_tried_by: dict[str, Client] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    kills: Counter[str] = field(default_factory=Counter)
    # The most that was seen, in bytes.
    memory: int = 0
    stored: int = 0
    disk: int = 0
    at_peak: list[str] = field(default_factory=list)  # the processes and actions at that `memory`
    in_flight: dict[Client, tuple[str, float]] = field(default_factory=dict)  # action and start
    last_kill: tuple[str, float] | None = None


def soak(folder: Path, seed: int, kills: int, clients: int, pause: float) -> Report:
    """`pause` is the mean time between two kills. Every action ends right at least once."""
    graphs, report = folder / "graphs", Report()
    triangles = write_graphs(graphs, seed)
    (quiet := folder / "quiet").mkdir()
    with Server(quiet, graphs, workers=2) as server:
        answers = undisturbed_answers(server, triangles)
    bounds = "--memory", MEMORY, "--quota", QUOTA, "--work-quota", WORK_QUOTA
    with Server(folder, graphs, *bounds, limits=_LIMITS, workers=2) as server:
        target = Target(server, answers, (graphs / "social.lg").read_bytes(), QUOTA, 4 * pause)
        calm, over = threading.Event(), threading.Event()
        chances = [random.Random(f"{seed} {number}") for number in range(clients)]
        threads = [
            threading.Thread(target=_act, args=(Client(target, chance), chance, report, calm))
            for chance in chances
        ]
        meter = threading.Thread(target=_measure, args=(server, report, over))
        for thread in (*threads, meter):
            thread.start()
        try:
            _kill(target, random.Random(seed), kills, pause, report)
        finally:
            calm.set()
            for thread in threads:
                thread.join()
            over.set()
            meter.join()
        _wind_down(server)
    return report


def _kill(target: Target, chance: random.Random, kills: int, pause: float, report: Report) -> None:
    server = target.server
    for _ in range(kills):
        time.sleep(chance.uniform(0, 2 * pause))
        assert server.process.poll() is None, server.messages
        victim = chance.choice(trials.VICTIMS)
        if not victim.startswith("worker"):
            target.is_up.clear()
            target.restarts += 1
        report.last_kill = victim, time.monotonic()
        trials.kill(server, victim)
        target.is_up.set()
        report.kills[victim] += 1


def _act(client: Client, chance: random.Random, report: Report, calm: threading.Event) -> None:
    """Once the kills are over, the clients share out the actions that have never ended right."""
    actions = client.actions()

    def perform(name: str) -> None:
        started = time.monotonic()
        report.in_flight[client] = name, started
        try:
            actions[name]()
            report.endings[name][RIGHT] += 1
            report.longest[name] = max(report.longest.get(name, 0), time.monotonic() - started)
        except Ended as ended:
            report.endings[name][ended.args[0]] += 1
            time.sleep(0.1)
        except Exception:
            report.faults.append(f"{name}: {traceback.format_exc()[-1500:]}")
        del report.in_flight[client]

    with closing(client):
        while not calm.is_set():
            perform(chance.choice(list(actions)))
        client.close()
        for name in actions:
            if report.last_tried_by.setdefault(name, client) is client:
                deadline = time.monotonic() + PATIENCE
                while not report.endings[name][RIGHT] and not report.faults:
                    if time.monotonic() > deadline:
                        report.faults.append(f"{name} never ends right")
                    perform(name)


def _measure(server: Server, report: Report, over: threading.Event) -> None:
    while not over.wait(0.05):
        _measure_memory(server, report)
        files = {}  # by inode, since a file may have two names, or move while they are listed
        for folder, _, names in os.walk(server.state):
            for name in names:
                with suppress(FileNotFoundError):
                    status = os.lstat(path := os.path.join(folder, name))
                    files[status.st_ino] = path, status.st_size
        report.disk = max(report.disk, sum(size for _, size in files.values()))
        # A file that was listed may have made room for a later one since.
        stored = (
            size
            for path, size in files.values()
            if _is_stored(path.removeprefix(f"{server.state}/")) and os.path.exists(path)
        )
        report.stored = max(report.stored, sum(stored))


def _measure_memory(server: Server, report: Report) -> None:
    processes = trials.pss_by_process(server)
    if (total := sum(size for size, _ in processes.values())) > report.memory:
        now = time.monotonic()
        lines = [
            f"process {pid}: {size / 2**20:.1f} MB, {_short(command)}"
            for pid, (size, command) in processes.items()
        ]
        actions = sorted(report.in_flight.copy().values())
        lines += [f"action {name}: for {now - since:.1f} s" for name, since in actions]
        if kill := report.last_kill:
            lines.append(f"last kill: {kill[0]}, {now - kill[1]:.2f} s before")
        report.memory, report.at_peak = total, lines


def _short(command: list[str]) -> str:
    """Workers, readers and drawers have one command, whose script ends with a comment."""
    return " ".join(word.rpartition("# ")[2] for word in command[1:3])


def _is_stored(path: str) -> bool:
    is_log = path.startswith("jobs/") and path.endswith("/log.ndjson")
    return is_log or path.startswith("uploads/")


def _wind_down(server: Server) -> None:
    """Jobs that lost their clients can be cancelled, and then nothing is left behind."""

    def is_idle() -> bool:
        for job in server.ask(op="jobs")[:-1]:
            if job["status"] in ("queued", "running"):
                server.ask(op="cancel", job=job["job"])
        return not server.metric('jobs{state="running"}') + server.metric('jobs{state="queued"}')

    until(is_idle)
    until(lambda: server.metric("connections") == 1 and len(server.workers()) == 2)
    assert server.http("GET", "/health").status == 200
