"""Reads graphs on demand, and keeps their mapped files for the next job.

A file is mapped only while a job uses it, so the others take disk and no memory.
"""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import anyio
from anyio import to_thread

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.read import IN_PARTS
from asyncfsm.graph.unpack import MOST_EXPANSION, PACKED_EXTENSIONS
from asyncfsm.query.read_options import FirstReleaseOptions
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.service.requests import JobRequest, file_fields
from asyncfsm.service.storage.catalog import Catalog, CatalogFile
from asyncfsm.service.storage.checkpoint import KEPT_GRAPH
from asyncfsm.service.storage.graph_reader import GRAPH_FILE, Digests, file_digest, read_graph_files
from asyncfsm.service.storage.log import JobLog
from asyncfsm.service.storage.quota import Quota
from asyncfsm.service.storage.store import Store
from asyncfsm.service.waiting import Wait

_KEPT_GRAPHS = 16
_READERS = 4
_LEAST_READING_BYTES = 4 << 20  # The memory that is reserved for any process covers this.
_MEMORY_PER_SOURCE_BYTE = 16


class LoadedGraph(NamedTuple):
    file: GraphFile
    digests: Digests


@dataclass
class _CachedGraph:
    folder: Path
    digests: Digests | None = None
    is_queued: bool = False  # for a reader, or for the memory to start one
    reading: anyio.Lock = field(default_factory=lambda: anyio.Lock(fast_acquire=True))


class GraphCache:
    def __init__(self, catalog: Catalog, store: Store, engine: Engine) -> None:
        self._catalog = catalog
        self._store = store
        self._engine = engine
        self._entries: dict[str, _CachedGraph] = {}
        self._kept = Quota(0, _KEPT_GRAPHS, self._evict)
        store.work_quota.drop_unused = partial(self._kept.expire, 0)
        self._readers = anyio.Semaphore(_READERS)

    async def load(
        self, request: JobRequest, stack: ExitStack, wait: Wait | None = None
    ) -> LoadedGraph:
        """The request's graph. It and its uploads are safe from eviction until `stack` closes."""
        names = _file_names(request).items()
        sources = {role: await self._catalog.find(name, stack) for role, name in names}
        return await self._load(sources, request, stack, wait)

    async def _load(
        self,
        sources: dict[str, CatalogFile],
        request: JobRequest,
        stack: ExitStack,
        wait: Wait | None = None,
    ) -> LoadedGraph:
        read = partial(self._read, sources, request)
        return await self._cached(repr((sources, request.options)), read, stack, wait)

    async def reopen(self, request: JobRequest, log: JobLog, stack: ExitStack) -> LoadedGraph:
        """The graph that a stored job began with, though today's readers might make another."""
        header, start = log.head()
        digest = header["digest"]
        sources = {
            role: await self._catalog.find_again(name, own, stack)
            for (role, name), own in zip(_file_names(request).items(), digest.split(), strict=True)
        }
        if "graph_digest" in header:
            digests, kept = Digests(digest, header["graph_digest"]), Path(log.folder, KEPT_GRAPH)
            with suppress(Error, OSError):
                return await self._cached(repr(digests), partial(_adopt, kept, digests), stack)
            graph = await self._load(sources, request, stack)
            is_same = graph.digests == digests
        else:  # Release 0.1.0 kept no graph, and recorded only its size.
            options = FirstReleaseOptions(**request.options.to_fields())
            graph = await self._load(sources, request._replace(options=options), stack)
            size = graph.file.vertex_count, graph.file.edge_count
            is_same = size == (start["graph"]["vertices"], start["graph"]["edges"])
        if not is_same:
            message = "this release reads the file differently from the one that started the job"
            raise Error(f"{message}; start it again", "graph_changed")
        return graph

    async def _cached(
        self,
        key: str,
        fill: Callable[[_CachedGraph], Awaitable[Digests]],
        stack: ExitStack,
        wait: Wait | None = None,
    ) -> LoadedGraph:
        """`fill` makes the entry's folder, with the mapped file in it."""
        stack.enter_context(self._kept.pinned(key))
        if key not in self._entries:
            self._entries[key] = _CachedGraph(self._store.scratch_path())
        entry = self._entries[key]
        if wait:
            wait.is_queued = lambda: entry.is_queued
        async with entry.reading:
            if entry.digests is None or not (entry.folder / GRAPH_FILE).exists():
                self._store.discard(entry.folder)  # A cleaner of old files may have left a part.
                entry.folder, entry.digests = self._store.scratch_path(), None
                with self._store.work_quota.bounded(entry.folder):
                    entry.digests = await fill(entry)
        return LoadedGraph(GraphFile(entry.folder / GRAPH_FILE), entry.digests)

    async def _read(
        self, sources: dict[str, CatalogFile], request: JobRequest, entry: _CachedGraph
    ) -> Digests:
        files = {role: (source.path, source.file_name) for role, source in sources.items()}
        # The reader spills edges to disk to stay within `limit`. If it takes more than its room
        # and the bound is reached, it is the reader that the engine stops.
        most = min(self._engine.bound // 3, self._engine.most_for_a_call)
        likely = min(sum(map(_reading_bytes, sources.values())), most)
        limit = IN_PARTS if request.query.is_partitioned else max(most, _LEAST_READING_BYTES)
        folder, entry.is_queued = entry.folder, True

        def on_start() -> None:
            entry.is_queued = False
            folder.mkdir()

        async with self._readers:
            # Others may have had the room that it lacked, so it is refused only with the most.
            for room in sorted({likely, most}):
                entry.is_queued = True
                try:
                    arguments = str(folder), files, request.options, limit
                    return await self._engine.run_long_call(
                        read_graph_files, *arguments, room=room, on_start=on_start
                    )
                except BaseException as failure:
                    self._store.discard(folder)
                    if not isinstance(failure, LimitError):
                        raise
        bound, name = size_text(self._engine.bound), sources["graph"].file_name
        message = f"the server's memory bound of {bound} leaves too little to read {name}"
        raise InputError(message, "memory")

    def _evict(self, key: str) -> None:
        self._store.discard(self._entries.pop(key).folder)


def _reading_bytes(source: CatalogFile) -> int:
    is_packed = source.file_name.lower().endswith(PACKED_EXTENSIONS)
    return _MEMORY_PER_SOURCE_BYTE * source.size * (MOST_EXPANSION if is_packed else 1)


def _file_names(request: JobRequest) -> dict[str, str]:
    names = {"graph": request.submission.graph}
    names |= {name: getattr(request.options, name) for name in file_fields()}
    return {role: name for role, name in names.items() if name is not None}


async def _adopt(kept: Path, digests: Digests, entry: _CachedGraph) -> Digests:
    """Link a job's own copy into the cache, so that jobs on one graph map it once."""
    if await to_thread.run_sync(file_digest, kept, abandon_on_cancel=True) != digests.graph:
        raise Error("the kept graph is damaged")  # A power cut came before it was synced.
    entry.folder.mkdir(exist_ok=True)
    (entry.folder / GRAPH_FILE).hardlink_to(kept)
    return digests
