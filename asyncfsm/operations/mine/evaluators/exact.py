"""Finds supports exactly, by searching for one embedding for each vertex of each domain.

This is T-FSM's engine (section 3). Unlike the paper, one task checks many candidates, and only one
that outlives its time slice gets a pattern container. The search itself is in kernel/domains.
"""

import time
from typing import NamedTuple

from asyncfsm.operations.mine.container import CheckState, PackedCandidate, Subtask
from asyncfsm.operations.mine.evaluators import Evaluated
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.worker_miner import (
    Cost,
    Frequent,
    TaskContext,
    WorkerMiner,
    most_entry_bytes,
    most_patterns,
    open_level,
    stored,
)
from asyncfsm.runtime.operation import Workspace


class Checked(NamedTuple):
    frequent: Frequent
    left: CheckState | None  # None once the candidate is decided
    seconds: float


def grow(workspace: Workspace, context: TaskContext, span: Span, seconds: float) -> Evaluated:
    started = time.perf_counter()
    worker = WorkerMiner.of(workspace, context)
    parents = worker.parents(workspace, context)
    if worker.advice != context.advice:
        forecast, early = (open_level(workspace, at) if at else None for at in context.advice)
        worker.miner.advise(forecast, early)
        worker.advice = context.advice
    most = most_patterns(workspace, context.settings, seconds)
    limits = seconds, most, most_entry_bytes(workspace, context, most)
    result = worker.miner.grow_and_check(parents, span, context.level_threshold, *limits)
    undecided = worker.save_undecided() if result.left_open else None
    frequent = stored(workspace, context, worker.write(result.entries, result.covered))
    seconds = time.perf_counter() - started
    cost = Cost(
        result.candidates, seconds, projected_work=result.expected_work, cut_off=result.left_open
    )
    return Evaluated(frequent, result.rest, seconds, cost, undecided)


def check(
    workspace: Workspace,
    context: TaskContext,
    candidate: PackedCandidate,
    subtask: Subtask,
    seconds: float,
) -> Checked:
    """Work on a part of a pattern container's candidate."""
    started = time.perf_counter()
    worker = WorkerMiner.of(workspace, context)
    result = worker.miner.resume(candidate, subtask.state, subtask.in_branches, seconds)
    left = CheckState(*worker.miner.save_state()) if result.left_open else None
    frequent = worker.write(result.entries, result.covered)
    return Checked(frequent, left, time.perf_counter() - started)
