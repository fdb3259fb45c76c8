"""The three ways to find a candidate's support: exact, sampled and partitioned.

An evaluator is a task. It grows the candidates of a span, evaluates as many as fit in a time slice,
and returns the frequent ones with what is left to do. The lattice, the growth, the filters and the
writing of records are the same for all three.
"""

from collections.abc import Callable
from typing import NamedTuple

from asyncfsm.operations.mine.container import CheckState, PackedCandidate
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.worker_miner import Cost, Frequent, TaskContext
from asyncfsm.runtime.operation import Workspace


class Evaluated(NamedTuple):
    frequent: Frequent
    rest: tuple[int, int, int, int] | None  # of the span
    seconds: float
    cost: Cost
    undecided: tuple[PackedCandidate, CheckState] | None = None  # gets a pattern container
    is_straggler: bool = False  # whether a plan expects the undecided candidate to take long


Evaluator = Callable[[Workspace, TaskContext, Span, float], Evaluated]
