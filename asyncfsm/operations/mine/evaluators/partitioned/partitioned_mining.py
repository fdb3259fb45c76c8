"""The `mine` operation with the partitioned evaluator.

The lattice's tasks run in a thread of the coordinator. They read the graph's file in blocks, for
the single edges and the measure's weights, and leave every search for a support to the partitions.
"""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import anyio

from asyncfsm.graph.file import GraphFile
from asyncfsm.kernel import _native
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.evaluators import Evaluated
from asyncfsm.operations.mine.evaluators.partitioned import loading
from asyncfsm.operations.mine.evaluators.partitioned.batch_search import BatchSearch
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.mining import Mining
from asyncfsm.operations.mine.worker_miner import Cost, TaskContext, WorkerMiner, most_patterns
from asyncfsm.runtime.operation import Output, Share, Value, Workspace
from asyncfsm.runtime.pools.dask.partitions import LEAST_ROOM, Partitions, open_partitions
from asyncfsm.runtime.workspace import JobPaths, JobWorkspace

MOST_BATCH_BYTES = 96 << 20  # with all its copies; larger batches gain little
_COPIES_HERE = 8  # of a batch's bitsets, and two more in the message for each partition
_COPIES_ON_A_PARTITION = 8
_GROWING_SECONDS = 0.2  # for one batch, during which the job cannot be cancelled


class CoordinatorShare:
    """A share whose tasks run in this process, one at a time."""

    workers = cores = 1
    slice_seconds = round_trip_seconds = 2.0  # Long, since every batch costs several waves.

    def __init__(self, share: Share, graph: GraphFile, working_bytes: int) -> None:
        self._share = share
        self._working_bytes = working_bytes
        self._workspace = JobWorkspace(JobPaths("", graph.path, str(share.folder), is_paged=True))
        self._lock = anyio.Lock()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._share, name)

    @property
    def half_spare(self) -> int:
        """One half goes to the miner's caches, and the other to the batch."""
        return max(0, self._share.allowance - self._working_bytes) // 2

    async def run(self, task: Callable[..., Value], /, *arguments: Any) -> Value:
        async with self._lock:
            self._workspace.allowance = self._working_bytes + self.half_spare
            return await loading.in_thread(task, self._workspace, *arguments)


class PartitionedMining(Mining):
    def __init__(self, graph: GraphFile, query: MineQuery) -> None:
        super().__init__(graph, query)
        self.partitions: Partitions | None = None
        self._evaluator = self._grow_and_search
        self._own_share: CoordinatorShare | None = None

    def working_bytes(self) -> int:
        return LEAST_ROOM

    def coordinator_bytes(self) -> int:
        lists_ids = self._settings.examples or self._settings.domains
        ids = self._graph.native.id_bytes if lists_ids else 0
        return (
            super().coordinator_bytes()
            + ids
            + max(self._miner_bytes, loading.coordinator_bytes(self._graph))
        )

    def partition_bytes(self) -> int:
        return loading.partition_bytes(self._graph)

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        load = partial(loading.load, GraphFile(self._graph.path, is_paged=True))
        async with open_partitions(share, load) as self.partitions:
            self._own_share = CoordinatorShare(share, self._graph, self._miner_bytes)
            try:
                await super().run(cast(Share, self._own_share), output, resume)
            finally:
                self._own_share = None  # It holds the miner's caches.

    def progress(self) -> dict[str, Any]:
        return super().progress() | {"workers_busy": self.partitions.busy if self.partitions else 0}

    def _may_plan(self) -> bool:
        """A plan samples whole patterns on one worker. Here each batch samples its own columns."""
        return False

    def _grow_and_search(
        self, workspace: Workspace, context: TaskContext, span: Span, seconds: float
    ) -> Evaluated:
        started = time.perf_counter()
        partitions, share = self.partitions, self._own_share
        assert partitions is not None and share is not None
        here = min(share.half_spare, MOST_BATCH_BYTES) // (_COPIES_HERE + 2 * partitions.count)
        worker = WorkerMiner.of(workspace, context)
        batch = _native.CandidateBatch(
            worker.miner,
            worker.parents(workspace, context),
            span,
            context.level_threshold,
            most_candidates=most_patterns(workspace, context.settings, seconds),
            most_bytes=min(here, partitions.room // _COPIES_ON_A_PARTITION),
            seconds=_GROWING_SECONDS,
        )
        if len(batch):
            BatchSearch(batch, partitions, context).decide(samples_first=self._query.plan == "on")
        result = batch.accept_frequent()
        frequent = worker.write(result.entries, result.covered)
        seconds = time.perf_counter() - started
        return Evaluated(frequent, result.rest, seconds, Cost(len(batch), seconds))
