"""The tasks that workers run for a count. Each returns within about its time slice."""

import marshal
import time
from typing import NamedTuple

from asyncfsm.operations.count import CountQuery
from asyncfsm.operations.count.algebra import inversion
from asyncfsm.operations.count.conditions import NO_EDGE
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.count_plan import CountPlan, Method
from asyncfsm.operations.count.planner import (
    MOST_CANDIDATES,
    Planner,
    UnfinishedPlan,
    with_corrections,
)
from asyncfsm.operations.count.program import make_interpreter, numbers
from asyncfsm.operations.count.targets import ResolvedQuery, Target
from asyncfsm.operations.count.views import Views
from asyncfsm.runtime.operation import Workspace

VIEWS_FILE = "counting.views"


class PlanningLimits(NamedTuple):
    pattern_size: int
    most_bytes: int  # of one program
    most_motifs: int  # that the answer may be put together from
    most_candidates: int = MOST_CANDIDATES  # to keep for each motif
    effort: float = 1
    is_large_family: bool = False
    direct: bool = False  # allow enumeration only


class PackedProgram(NamedTuple):
    """A program in the form that is sent to workers. `name` is the hash of its nodes."""

    name: str
    nodes: bytes
    number_bytes: int
    allowance: int  # the bytes of memory that a worker needs to run it


class PieceResult(NamedTuple):
    sums: list[int]
    pieces: list[bytes]  # what is left to do
    roots_done: int


def list_targets(workspace: Workspace, query: CountQuery) -> list[Target]:
    return ResolvedQuery(workspace.graph, query).targets(_model(workspace))


def worker_allowance(workspace: Workspace) -> int:
    return workspace.allowance


def plan_motifs(
    workspace: Workspace, queue: list[UnfinishedPlan], limits: PlanningLimits, seconds: float
) -> tuple[list[list[CountPlan]], list[UnfinishedPlan]]:
    """The candidates of each motif that was finished in time, and the rest of the queue."""
    planner = Planner(
        _model(workspace),
        limits.pattern_size,
        limits.most_bytes,
        limits.most_candidates,
        is_large_family=limits.is_large_family,
    )
    deadline = time.monotonic() + seconds
    plans = []
    while queue:
        motif, _, _, done = unfinished = queue.pop()
        is_induced = any(bits & NO_EDGE for row in motif.conditions for bits in row)
        may_invert = is_induced and not limits.direct and not done
        if may_invert and (terms := inversion(motif, limits.most_motifs)):
            plans.append([CountPlan(motif, Method.INVERTED, (), terms)])
        else:
            unfinished = planner.improved(unfinished, direct=limits.direct or is_induced)
            if unfinished.is_worth_improving():
                queue.append(unfinished)
            else:
                plans.append(list(map(with_corrections, unfinished.candidates)))
        if time.monotonic() > deadline:
            break
    return plans, queue


def run_piece(
    workspace: Workspace, program: PackedProgram, piece: bytes, ways: int, seconds: float
) -> PieceResult | None:
    """Run a piece for `seconds`, and split the rest up to `ways` ways. None if memory is short."""
    views = _model(workspace).views
    if workspace.allowance < program.allowance:
        workspace.keep("interpreter", None, tuple)
        return None
    interpreter = workspace.keep(
        "interpreter",
        program.name,
        lambda: make_interpreter(views, marshal.loads(program.nodes), program.number_bytes),
    )
    interpreter.restore(piece)
    pieces = [] if interpreter.run(seconds, 0) else interpreter.save(ways)
    sums = numbers(interpreter.outputs(), program.number_bytes)
    return PieceResult(sums, pieces, interpreter.roots_done)


def _model(workspace: Workspace) -> CostModel:
    path = workspace.path(VIEWS_FILE)
    return workspace.keep("model", path, lambda: CostModel(Views.mapped(path)))
