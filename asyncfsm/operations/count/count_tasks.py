"""What the workers do for a count. Each task returns within about its slice."""

import marshal
import time
from typing import NamedTuple

from asyncfsm.operations.count import CountQuery
from asyncfsm.operations.count.algebra import inversion
from asyncfsm.operations.count.costs import CostModel
from asyncfsm.operations.count.motif import NO_EDGE, Motif
from asyncfsm.operations.count.plan import INVERTED, Plan
from asyncfsm.operations.count.planner import Planner, is_worth_improving, with_corrections
from asyncfsm.operations.count.program import make_machine, numbers
from asyncfsm.operations.count.targets import Question, Target
from asyncfsm.operations.count.views import Views
from asyncfsm.runtime.operation import Workspace

VIEWS_FILE = "counting.views"


class Limits(NamedTuple):
    pattern_size: int
    most_bytes: int  # of one program
    most_motifs: int  # that the answer may be put together from


class Draft(NamedTuple):
    """A motif whose planning is under way."""

    motif: Motif
    care: float
    plan: Plan | None = None
    rounds_done: int = 0


class Code(NamedTuple):
    """A compiled program, ready to send."""

    name: str
    nodes: bytes
    number_bytes: int
    allowance: int  # that a worker needs for it


class Slice(NamedTuple):
    sums: list[int]
    pieces: list[bytes]
    roots_done: int


def list_targets(workspace: Workspace, query: CountQuery) -> list[Target]:
    return Question(workspace.graph, query).targets(_model(workspace))


def worker_allowance(workspace: Workspace) -> int:
    return workspace.allowance


def plan_motifs(
    workspace: Workspace, drafts: list[Draft], limits: Limits, direct: bool, seconds: float
) -> tuple[list[Plan], list[Draft]]:
    """The plans that were finished in time, and the rest. `direct` allows enumeration only."""
    planner = Planner(_model(workspace), limits.pattern_size, limits.most_bytes)
    deadline = time.monotonic() + seconds
    plans = []
    while drafts:
        motif, care, plan, done = drafts.pop()
        is_induced = any(link & NO_EDGE for row in motif.links for link in row)
        may_invert = is_induced and not direct and not done
        if may_invert and (terms := inversion(motif, limits.most_motifs)):
            plans.append(Plan(motif, INVERTED, (), terms))
        else:
            plan = planner.improved(motif, plan, done, care, direct=direct or is_induced)
            if is_worth_improving(plan, done + 1, care):
                drafts.append(Draft(motif, care, plan, done + 1))
            else:
                plans.append(with_corrections(plan))
        if time.monotonic() > deadline:
            break
    return plans, drafts


def run_piece(
    workspace: Workspace, code: Code, piece: bytes, ways: int, seconds: float
) -> Slice | None:
    """Run for a while, and split what is left. None if the job has lost memory that this needs."""
    views = _model(workspace).views
    if workspace.allowance < code.allowance:
        workspace.keep("machine", None, tuple)
        return None
    machine = workspace.keep(
        "machine",
        code.name,
        lambda: make_machine(views, marshal.loads(code.nodes), code.number_bytes),
    )
    machine.restore(piece)
    pieces = [] if machine.run(seconds, 0) else machine.save(ways)
    return Slice(numbers(machine.outputs(), code.number_bytes), pieces, machine.roots_done)


def _model(workspace: Workspace) -> CostModel:
    path = workspace.path(VIEWS_FILE)
    return workspace.keep("model", path, lambda: CostModel(Views.mapped(path)))
