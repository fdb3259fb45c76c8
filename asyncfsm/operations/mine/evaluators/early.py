"""The exact evaluator on the slow patterns that a plan foresees, ahead of their levels."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators import Evaluated
from asyncfsm.operations.mine.forecast import USUAL_SECONDS_PER_WORK
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.worker_miner import Cost, TaskContext, WorkerMiner, open_level
from asyncfsm.runtime.operation import Workspace

_MOST_BYTES = 1 << 19  # of entries in one result


class Foreseen(NamedTuple):
    """A pattern that samples say is frequent."""

    seconds: float  # that its check is expected to take
    level: str
    number: int


def list_foreseen(
    workspace: Workspace, levels: list[str], threshold: float, widest: int, most_seconds: float
) -> tuple[list[Foreseen], float]:
    """Those of the first levels, within the limits, and the work expected of all levels."""
    foreseen: list[Foreseen] = []
    all_work, least = 0.0, threshold * _native.THRESHOLD_MARGIN
    for name in levels:
        costs = open_level(workspace, name).costs()
        all_work += sum(work for work, _ in costs)
        sampled = [
            Foreseen(work * USUAL_SECONDS_PER_WORK, name, number)
            for number, (work, support) in enumerate(costs)
            if work and support >= least
        ]
        if len(sampled) <= widest and all_work * USUAL_SECONDS_PER_WORK <= most_seconds:
            foreseen += sampled
    return foreseen, all_work


def check_early(
    groups: Sequence[Sequence[Foreseen]],
    straggler_seconds: float,
    workspace: Workspace,
    context: TaskContext,
    span: Span,
    seconds: float,
) -> Evaluated:
    """The span's parents are groups, and their children are the patterns in them.

    A straggler is handed back at once, to be split.
    """
    started = time.perf_counter()
    worker = WorkerMiner.of(workspace, context)
    group, child, entries, undecided = span.first, span.first_child, bytearray(), None
    rest = None
    while True:
        expected, level, number = groups[group][child]
        is_straggler = expected > straggler_seconds
        limit = 0 if is_straggler else seconds
        result = worker.miner.check_early(open_level(workspace, level), number, limit)
        entries += result.entries
        child += 1
        if child == min(len(groups[group]), span.stop_child):
            group, child = group + 1, 0
        undecided = worker.save_undecided() if result.left_open else None
        if group == span.stop:
            break
        if undecided or len(entries) > _MOST_BYTES or time.perf_counter() - started > seconds:
            is_last = group + 1 == span.stop
            stop_child = min(len(groups[group]), span.stop_child) if is_last else span.stop_child
            rest = Span(group, span.stop, child, stop_child)
            break
    frequent, seconds = worker.write(bytes(entries)), time.perf_counter() - started
    return Evaluated(frequent, rest, seconds, Cost(seconds=seconds), undecided, is_straggler)
