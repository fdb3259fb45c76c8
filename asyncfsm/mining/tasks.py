"""What workers do for a mining job. Each task returns within a few slices."""

import os
import time
from typing import NamedTuple

from asyncfsm.engine.operation import Workspace
from asyncfsm.kernel import _native
from asyncfsm.mining.container import Portion, Progress, Subject
from asyncfsm.mining.frontier import Span
from asyncfsm.mining.records import RecordWriter
from asyncfsm.mining.rules import Rules


class Setting(NamedTuple):
    """Where in a job a task stands."""

    rules: Rules
    threshold: float
    working_bytes: int = 0
    edges: str = ""  # the level of single edges; empty while it is being made
    parents: str = ""
    level_threshold: float = 0  # the threshold when the level began


class Found(NamedTuple):
    """Frequent patterns, for the level's files and for the user."""

    entries: bytes
    bodies: list[bytes]
    best_support: float
    most_vertices: int
    covered: list[int]


class Grown(NamedTuple):
    found: Found
    rest: list[Span]
    left_open: tuple[Subject, Progress] | None
    candidates: int
    seconds: float


class Checked(NamedTuple):
    found: Found
    left: Progress | None  # None once the candidate is decided
    seconds: float


class Bench:
    """What a worker keeps between the tasks of one job."""

    def __init__(self, workspace: Workspace, rules: Rules) -> None:
        self.miner = rules.make_miner(workspace.graph)
        self.records = RecordWriter(workspace.graph, rules, self.miner)
        self.edges = ""

    def found(self, harvest: _native.Harvest) -> Found:
        entries = harvest.entries
        return Found(entries, *self.records.write(entries), harvest.covered)


def grow(workspace: Workspace, setting: Setting, span: Span, seconds: float) -> Grown:
    started = time.perf_counter()
    bench = bench_for(workspace, setting)
    harvest = bench.miner.grow(
        _parents(workspace, setting, bench),
        span,
        setting.level_threshold,
        seconds / 2,
        _most_patterns(workspace, setting.rules),
    )
    left_open = save_open(bench.miner) if harvest.left_open else None
    found = bench.found(harvest)
    rest = [Span(*left) for left in harvest.rest]
    return Grown(found, rest, left_open, harvest.candidates, time.perf_counter() - started)


def check(
    workspace: Workspace, setting: Setting, subject: Subject, portion: Portion, seconds: float
) -> Checked:
    started = time.perf_counter()
    bench = bench_for(workspace, setting)
    possible, confirmed, scans, branches, _ = portion.progress
    harvest = bench.miner.resume(
        subject.pattern,
        subject.inside,
        possible,
        confirmed,
        scans,
        branches,
        portion.in_branches,
        seconds,
    )
    left = Progress(*bench.miner.save_progress()) if harvest.left_open else None
    return Checked(bench.found(harvest), left, time.perf_counter() - started)


def best_edge(
    workspace: Workspace, setting: Setting, first: int, best: float, seconds: float
) -> tuple[float, int]:
    return bench_for(workspace, setting).miner.best_edge(first, best, seconds)


def table_part(workspace: Workspace, level: str, part: int) -> bytes:
    return _native.table_part(os.fsencode(workspace.path(f"{level}.index")), part)


def save_open(miner: _native.Miner) -> tuple[Subject, Progress]:
    return Subject(*miner.save_candidate()), Progress(*miner.save_progress())


def bench_for(workspace: Workspace, setting: Setting) -> Bench:
    bench = workspace.keep("bench", setting.rules, lambda: Bench(workspace, setting.rules))
    bench.miner.configure(setting.threshold, _spare_bytes(workspace, setting) // 2)
    return bench


def _spare_bytes(workspace: Workspace, setting: Setting) -> int:
    """Half of this goes to indexes of the graph, and half to mapping the parents' level."""
    return max(0, workspace.allowance - setting.working_bytes)


def _parents(workspace: Workspace, setting: Setting, bench: Bench) -> _native.Level | None:
    if not setting.parents:
        return None
    if bench.edges != setting.edges:
        bench.miner.load_extensions(_open_level(workspace, setting.edges, 0))
        bench.edges = setting.edges
    allowance = _spare_bytes(workspace, setting) // 2
    return workspace.keep(
        "parents",
        (setting.parents, allowance),
        lambda: _open_level(workspace, setting.parents, allowance),
    )


def _open_level(workspace: Workspace, name: str, allowance: int) -> _native.Level:
    entries, index, table = (
        os.fsencode(workspace.path(f"{name}.{part}")) for part in ("entries", "index", "table")
    )
    return _native.Level(entries, index, table, allowance)


def _most_patterns(workspace: Workspace, rules: Rules) -> int:
    """Keeps a task's records within a megabyte or so."""
    listed = rules.examples + (workspace.graph.vertex_count if rules.domains else 0)
    return max(1, 20_000 // (10 + listed))
