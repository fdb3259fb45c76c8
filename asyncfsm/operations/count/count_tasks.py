"""The tasks that workers run for every count. Each returns within about its time slice."""

import marshal
from typing import NamedTuple

from asyncfsm.operations.count import CountQuery
from asyncfsm.operations.count.program import make_interpreter, numbers
from asyncfsm.operations.count.targets import ResolvedQuery, Target
from asyncfsm.operations.count.views import Views
from asyncfsm.runtime.operation import Workspace

VIEWS_FILE = "counting.views"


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
    return ResolvedQuery(workspace.graph, query).targets(views_of(workspace))


def worker_allowance(workspace: Workspace) -> int:
    return workspace.allowance


def run_piece(
    workspace: Workspace, program: PackedProgram, piece: bytes, ways: int, seconds: float
) -> PieceResult | None:
    """Run a piece for `seconds`, and split the rest up to `ways` ways. None if memory is short."""
    views = views_of(workspace)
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


def views_of(workspace: Workspace) -> Views:
    path = workspace.path(VIEWS_FILE)
    return workspace.keep("views", path, lambda: Views.mapped(path))
