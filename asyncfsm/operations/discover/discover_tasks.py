"""What workers do for a `discover` job, beyond mining."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.worker_miner import TaskContext, WorkerMiner, index_allowance
from asyncfsm.runtime.operation import Workspace

# A count takes ever more probes until it is exact, has seen enough embeddings, or costs too much.
_FIRST_PROBES = 512
_MORE_PROBES = 8
_ENOUGH_HITS = 2000
_CHEAP_STEPS = 1 << 11  # After no more than these, it goes on whatever it has seen.
_COSTLY_STEPS = 1 << 13  # or a quarter of the graph's edges
_THOROUGH_STEPS = 1 << 19  # in place of the cheap ones, for a count that is reported

_EXCEPTIONS = 5


class Domain(NamedTuple):
    """One vertex of a pattern, with the pattern's entry."""

    entry: bytes
    vertex: int


def neighbour_degree(workspace: Workspace) -> float:
    """The mean degree of the vertex at the end of an edge, which hubs make large."""
    degrees = workspace.keep("census", None, lambda: _native.Census(workspace.graph.native)).degrees
    ends = sum(degree * count for degree, count in degrees.items())
    return sum(degree**2 * count for degree, count in degrees.items()) / max(1, ends)


def count_embeddings(
    workspace: Workspace,
    context: TaskContext,
    patterns: Sequence[bytes],
    is_chordless: bool,
    first_seed: int,
    seconds: float,
    is_thorough: bool,
) -> list[float]:
    """The counts of as many of the patterns as fit in the time, and of at least one."""
    deadline = time.perf_counter() + seconds
    graph = workspace.graph
    counter = workspace.keep("counter", None, lambda: _native.EmbeddingCounter(graph.native))
    cheap_steps = _THOROUGH_STEPS if is_thorough else _CHEAP_STEPS
    costly_steps = max(cheap_steps, _COSTLY_STEPS, graph.edge_count // 4)
    counts = []
    for seed, pattern in enumerate(patterns, first_seed):
        counter.open(pattern, is_chordless, index_allowance(workspace, context))
        count = counter.count(probes := _FIRST_PROBES, seed)
        while not counter.is_exact and counter.steps < (
            costly_steps if counter.hits < _ENOUGH_HITS else cheap_steps
        ):
            count = counter.count(probes := probes * _MORE_PROBES, seed)
        counts.append(count)
        if time.perf_counter() > deadline:
            break
    return counts


def exceptions(
    workspace: Workspace, context: TaskContext, given: Domain, whole: Domain
) -> list[str]:
    """The best-connected members of the one domain that the other lacks."""
    miner = WorkerMiner.of(workspace, context).miner
    members = set(miner.domain(given.entry, 0, given.vertex))
    members.difference_update(miner.domain(whole.entry, 0, whole.vertex))
    label = _native.read_entries(given.entry)[0][0][given.vertex]
    return workspace.graph.vertex_ids(label, sorted(members)[:_EXCEPTIONS])
