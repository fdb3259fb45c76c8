"""What workers do for a mining job. Each task returns within a few slices."""

import operator
import os
import time
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.container import Portion, Progress, Subject
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.records import RecordWriter
from asyncfsm.operations.mine.settings import Rules
from asyncfsm.runtime.operation import Workspace

# A cache stops at about this size even where the bound allows more: what it drops is cheap to redo.
ENOUGH_BYTES = 48 << 20


class Advice(NamedTuple):
    """The names of the levels that kernel/mining/miner.hpp's Advice describes."""

    forecast: str = ""
    early: str = ""
    straggler_work: float = 0


class Setting(NamedTuple):
    """Where in a job a task stands."""

    rules: Rules
    threshold: float
    working_bytes: int = 0
    edges: str = ""  # the level of single edges; empty while it is being made
    parents: str = ""
    level_threshold: float = 0  # the threshold when the level began
    advice: Advice = Advice()


class Found(NamedTuple):
    """Frequent patterns, for the level's files and for the user."""

    entries: bytes
    bodies: list[bytes]
    best_support: float
    most_vertices: int
    covered: list[int]


class Cost(NamedTuple):
    """Of checking candidates. Work is in the kernel's steps, and counted only when sampling."""

    candidates: int = 0
    seconds: float = 0
    kernel_seconds: float = 0
    work: int = 0
    exact_work: float = 0

    def plus(self, other: "Cost") -> "Cost":
        return Cost(*map(operator.add, self, other))


class Grown(NamedTuple):
    found: Found
    rest: list[Span]
    left_open: tuple[Subject, Progress] | None
    is_straggler: bool
    cost: Cost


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
        self.advice = Advice()

    def found(self, harvest: _native.Harvest) -> Found:
        entries = harvest.entries
        return Found(entries, *self.records.write(entries, harvest.intervals), harvest.covered)


def grow(workspace: Workspace, setting: Setting, span: Span, seconds: float) -> Grown:
    started = time.perf_counter()
    bench = bench_for(workspace, setting)
    parents = _parents(workspace, setting, bench)
    if bench.advice != setting.advice:
        names = setting.advice[:2]
        forecast, early = (_open_level(workspace, name, 0) if name else None for name in names)
        bench.miner.advise(forecast, early, setting.advice.straggler_work)
        bench.advice = setting.advice
    most = _most_patterns(workspace, setting.rules, seconds)
    harvest = bench.miner.grow(parents, span, setting.level_threshold, seconds, most)
    in_kernel = time.perf_counter() - started
    left_open = save_open(bench.miner) if harvest.left_open else None
    found = bench.found(harvest)
    rest = [Span(*left) for left in harvest.rest]
    seconds = time.perf_counter() - started
    cost = Cost(harvest.candidates, seconds, in_kernel, harvest.work, harvest.exact_work)
    return Grown(found, rest, left_open, harvest.is_straggler, cost)


def anticipate(
    workspace: Workspace, setting: Setting, forecast: str, first: int, seconds: float
) -> tuple[bytes, int]:
    """The entries of patterns that proved frequent, and the number to go on from."""
    level = _open_level(workspace, forecast, 0)
    harvest = bench_for(workspace, setting).miner.anticipate(level, first, seconds / 2)
    return harvest.entries, harvest.rest[0][0]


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
    bench.miner.configure(
        setting.threshold, _half_spare(workspace, setting, workspace.graph.nbytes)
    )
    return bench


def _half_spare(workspace: Workspace, setting: Setting, more: int = 0) -> int:
    """One half goes to indexes of the graph, and the other to mapping the parents' level."""
    return min(max(0, workspace.allowance - setting.working_bytes) // 2, ENOUGH_BYTES + more)


def _parents(workspace: Workspace, setting: Setting, bench: Bench) -> _native.Level | None:
    if not setting.parents:
        return None
    if bench.edges != setting.edges:
        bench.miner.load_extensions(_open_level(workspace, setting.edges, 0))
        bench.edges = setting.edges
    allowance = _half_spare(workspace, setting)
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


def _most_patterns(workspace: Workspace, rules: Rules, seconds: float) -> int:
    """Keeps a task's results within a megabyte or so, and a few in a cluster's long slices."""
    listed = rules.examples + (workspace.graph.vertex_count if rules.domains else 0)
    return max(1, (60_000 if seconds > 0.25 else 12_000) // (10 + listed))
