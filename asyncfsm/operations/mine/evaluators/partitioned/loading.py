"""Sends each partition its arcs, straight from the graph's file and a block at a time."""

from collections.abc import Callable
from typing import Any

import anyio
import numpy as np

from asyncfsm.graph.file import GraphFile
from asyncfsm.kernel import _native
from asyncfsm.runtime.memory import release_free_memory
from asyncfsm.runtime.operation import Value
from asyncfsm.runtime.pools.dask.partitions import Partitions
from asyncfsm.runtime.pools.dask.site import Peer

_ARCS_WAITING = 1 << 19  # for all partitions together, at 12 bytes each


def _held_bytes(arcs: int, vertices: int) -> int:
    """What a partition of this size holds."""
    return 8 * arcs + 4 * vertices


def partition_bytes(graph: GraphFile) -> int:
    """What all partitions hold together."""
    return _held_bytes(2 * graph.edge_count, graph.vertex_count)


def coordinator_bytes(graph: GraphFile) -> int:
    """What loading takes here: the degrees, twice, and the arcs that are on their way."""
    return 8 * graph.vertex_count + 24 * min(_ARCS_WAITING, 2 * graph.edge_count)


async def in_thread(function: Callable[..., Value], *arguments: Any) -> Value:
    """Run a call that may wait for the cluster. If cancelled, it ends at its next such wait.

    The thread is outside anyio's shared limit, which many jobs would fill with waiting threads.
    """
    return await anyio.to_thread.run_sync(function, *arguments, limiter=anyio.CapacityLimiter(1))


async def load(graph: GraphFile, partitions: Partitions, numbers: list[int]) -> None:
    """Load some of the partitions: all at the start, and later those that were lost."""
    degrees = np.frombuffer(await in_thread(_native.vertex_degrees, graph.native), np.uint32)
    for number in numbers:
        own = degrees[number :: partitions.count]
        partitions.require(_held_bytes(int(own.sum()), len(own)))
        layout = partitions.count, graph.directed, graph.label_starts, own.tobytes()
        await partitions.call([number], _begin, *layout)

    def send(number: int, arcs: bytes) -> None:
        if number in numbers:
            anyio.from_thread.run(partitions.call, [number], _add, arcs)

    chunk = _ARCS_WAITING // partitions.count
    await in_thread(_native.deal_arcs, graph.native, partitions.count, chunk, send)
    await partitions.call(numbers, _finish)


def _begin(peer: Peer, count: int, directed: bool, label_starts: list[int], degrees: bytes) -> None:
    peer.hold(_native.Partition(peer.number, count, directed, label_starts, degrees))


def _add(peer: Peer, arcs: bytes) -> None:
    peer.held.add(arcs)


def _finish(peer: Peer) -> None:
    peer.held.finish()
    release_free_memory()
