"""The `mine` operation on a partitioned graph."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, cast

import anyio
import orjson

from asyncfsm.errors import InputError
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.evaluators.partitioned.domains import Goal, Verdict
from asyncfsm.operations.mine.evaluators.partitioned.growth import Candidate, Edge, Growth
from asyncfsm.operations.mine.evaluators.partitioned.partitions import Partitions
from asyncfsm.operations.mine.evaluators.partitioned.spool import Spool
from asyncfsm.operations.mine.evaluators.partitioned.waves import Batch
from asyncfsm.operations.mine.records import plain_number
from asyncfsm.pattern.shape import Shape
from asyncfsm.pattern.text import describe
from asyncfsm.query.fields import FieldError
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.budget import MEGABYTE, Claim
from asyncfsm.runtime.engine import Engine
from asyncfsm.runtime.operation import Output, Share
from asyncfsm.runtime.pools.dask.connection import USABLE_SHARE, Connection

_REFUSED = ("top", "closed", "maximal", "examples", "domains")
_LEAST_ROOM, _ROOM_WITHOUT_A_LIMIT = 16 * MEGABYTE, 1024 * MEGABYTE
_MOST_WORKING_BYTES = 64 * MEGABYTE  # Larger batches gain nothing.
_BYTES_PER_COLUMN = 2048  # beyond its bits


class Tactics(NamedTuple):
    """Ways of working that never change the result. Tests and benchmarks vary them."""

    bound_first: bool = True
    backward_together: bool = True
    quotas: tuple[int, ...] = (1, 16)
    most_working_bytes: int = _MOST_WORKING_BYTES


class Outline(NamedTuple):
    """As much of a `GraphFile` as a job needs."""

    path: str
    nbytes: int
    vertex_count: int
    edge_count: int
    directed: bool
    notes: list[str]


def check_query(query: MineQuery) -> None:
    for name in _REFUSED:
        if getattr(query, name):
            raise FieldError("{} cannot go with {}", name, "partitioned")
    if query.plan == "on":
        raise FieldError("{} on cannot go with {}", "plan", "partitioned")


@asynccontextmanager
async def open_mining(
    engine: Engine,
    connection: Connection,
    spool: Spool,
    query: MineQuery,
    tactics: Tactics = Tactics(),  # noqa: B008
) -> AsyncIterator["PartitionedMining"]:
    """Load the partitions, which stay on the workers until the block ends."""
    held, loading = zip(*map(spool.bytes_of, range(spool.count)), strict=True)
    own_bytes = 4 * spool.vertex_count
    if engine.pids:
        own_bytes += sum(held) + max(loading)
        engine.require(Claim("", own_bytes, _LEAST_ROOM), on_all_workers=True)
    needed = max(held) + max(*loading, _LEAST_ROOM)
    for address, (_, limit) in connection.members.items():
        if 0 < limit * USABLE_SHARE < needed:
            least = f"needs a memory limit of {size_text(int(needed / USABLE_SHARE))}"
            raise InputError(f"the worker {address} {least}; or add workers", "memory")

    partitions = Partitions(connection, spool)
    heartbeat = asyncio.create_task(partitions.keep_alive())
    try:
        await partitions.load()
        repeats = sum(spool.arc_counts) // 2 - partitions.edge_count
        sizes = own_bytes, spool.vertex_count, partitions.edge_count
        graph = Outline("", *sizes, spool.directed, spool.notes_with(repeats))
        limits = [
            limit * USABLE_SHARE - max(held) for _, limit in connection.members.values() if limit
        ]
        room = None if engine.pids else int(min(limits, default=_ROOM_WITHOUT_A_LIMIT))
        yield PartitionedMining(graph, query, partitions, room, tactics)
    finally:
        heartbeat.cancel()
        with anyio.CancelScope(shield=True):
            await partitions.close()


class PartitionedMining:
    def __init__(
        self,
        graph: Outline,
        query: MineQuery,
        partitions: Partitions,
        room: int | None,
        tactics: Tactics,
    ) -> None:
        """`room` is what a remote worker has to spare. Local ones get the engine's allowance."""
        self.graph = graph
        self.partitions = partitions
        self._spool = partitions.spool
        self._query = query
        self._room = room
        self._tactics = tactics
        self._goal = Goal(self._spool.threshold, query.measure == "fraction", query.lazy)
        self._reached = {"size_reached": 0, "edges_reached": 0}
        self._written = self._busy = 0

    def working_bytes(self) -> int:
        return _LEAST_ROOM

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        tactics = self._tactics
        growth = Growth(
            self._query,
            self._single_edges(),
            directed=self.graph.directed,
            together=tactics.backward_together,
        )
        while True:
            room = self._room or cast(Any, share).tenant.claim.worker_allowance
            room //= max(Counter(self.partitions.homes.values()).values())
            working = min(room // 3, tactics.most_working_bytes)
            candidates = await anyio.to_thread.run_sync(
                growth.batch, self._fits(working, share.allowance), abandon_on_cancel=True
            )
            if not candidates:
                return
            batch = Batch(
                candidates, self._goal, working, room // 3, tactics.bound_first, tactics.quotas
            )
            self._busy = len(set(self.partitions.homes.values()))
            verdicts = await self.partitions.decide(batch)
            self._busy = 0
            bodies = []
            for candidate, verdict in zip(candidates, verdicts, strict=True):
                if verdict is None:
                    growth.reject(candidate)
                else:
                    bodies.append(self._body(candidate, verdict))
            output.add("pattern", list(filter(None, bodies)))
            await output.drain()

    def progress(self) -> dict[str, Any]:
        return self._reached | {"workers_busy": self._busy}

    def summary(self) -> dict[str, Any]:
        if self._written:
            return self._reached
        if self._reached["size_reached"]:
            return self._reached | {"note": "no frequent pattern passes the filters"}
        return self._reached | {"note": f"no single edge has a support of {self._goal.threshold:g}"}

    def checkpoint(self) -> None:
        return None

    def _single_edges(self) -> Iterator[Edge]:
        """Those with enough vertices at both ends."""
        spool, query = self._spool, self._query
        sources = self.partitions.sources()
        for (start, end, kind), count in sorted(sources.items()):
            if kind % 2 or max(start, end) == len(spool.vertex_labels):
                continue
            labels = {spool.vertex_labels[start], spool.vertex_labels[end]}
            is_excluded = (
                not labels.isdisjoint(query.exclude_label)
                or spool.edge_labels[kind // 2] in query.exclude_edge_label
                or (start == end and query.max_label_repeats == 1)
            )
            fewest = min(count, sources[end, start, kind + spool.directed])
            if fewest + 1 > self._goal.threshold and not is_excluded:
                yield start, end, kind // 2

    def _fits(self, working: int, allowance: int) -> Callable[[Candidate], bool]:
        """Counts a batch's candidates, and says when it is full."""
        starts, room = self._spool.label_starts, min(working, allowance // 2)

        def has_room(candidate: Candidate) -> bool:
            nonlocal room
            # Four boards, and about as much again in messages: a byte for each vertex.
            slots = sum(starts[label + 1] - starts[label] for label in candidate.labels)
            room -= slots * self._spool.count + _BYTES_PER_COLUMN * len(candidate.labels)
            return room > 0

        return has_room

    def _body(self, candidate: Candidate, verdict: Verdict) -> bytes | None:
        spool, query = self._spool, self._query
        vertices = [spool.vertex_labels[label] for label in candidate.labels]
        edges = [(start, end, spool.edge_labels[label]) for start, end, label in candidate.edges]
        for name, size in (("size_reached", len(vertices)), ("edges_reached", len(edges))):
            self._reached[name] = max(self._reached[name], size)
        if (
            len(vertices) < query.min_vertices
            or len(edges) < query.min_edges
            or not set(query.require_label) <= set(vertices)
            or not set(query.require_edge_label) <= {label for _, _, label in edges}
        ):
            return None
        self._written += 1
        fields = describe(Shape(vertices, edges, spool.directed), spool.gaps)
        fields["support"] = plain_number(verdict.support)
        return orjson.dumps(
            fields | {"domain_sizes": verdict.domain_sizes, "exact": not query.lazy}
        )
