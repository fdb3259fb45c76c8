"""Reads graphs on demand, and keeps their mapped files for the next job.

A file is mapped only while a job uses it, so the others take disk and no memory.
"""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import anyio

from asyncfsm.errors import InputError, LimitError
from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.read import IN_PARTS
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.service.requests import JobRequest, file_fields
from asyncfsm.service.storage.catalog import Catalog, CatalogFile
from asyncfsm.service.storage.graph_reader import GRAPH_FILE, read_graph_files
from asyncfsm.service.storage.quota import Quota
from asyncfsm.service.storage.store import Store

_KEPT_GRAPHS = 16
_READERS = 4
_MEMORY_PER_SOURCE_BYTE = 3


class LoadedGraph(NamedTuple):
    file: GraphFile
    digest: str


@dataclass
class _CachedGraph:
    folder: Path
    digest: str | None = None
    reading: anyio.Lock = field(default_factory=lambda: anyio.Lock(fast_acquire=True))


class GraphCache:
    def __init__(self, catalog: Catalog, store: Store, engine: Engine) -> None:
        self._catalog = catalog
        self._store = store
        self._engine = engine
        self._entries: dict[str, _CachedGraph] = {}
        self._kept = Quota(0, _KEPT_GRAPHS, self._evict)
        self._readers = anyio.Semaphore(_READERS)

    async def load(self, request: JobRequest, stack: ExitStack) -> LoadedGraph:
        """The request's graph. It and its uploads are safe from eviction until `stack` closes."""
        names = {"graph": request.submission.graph}
        names |= {name: getattr(request.options, name) for name in file_fields()}
        sources = {
            role: await self._catalog.find(name, stack)
            for role, name in names.items()
            if name is not None
        }
        key = repr((sources, request.options))
        stack.enter_context(self._kept.pinned(key))
        if key not in self._entries:
            self._entries[key] = _CachedGraph(self._store.scratch_path())
        entry = self._entries[key]
        async with entry.reading:
            if entry.digest is None:
                entry.digest = await self._read(entry.folder, sources, request)
        return LoadedGraph(GraphFile(entry.folder / GRAPH_FILE), entry.digest)

    async def _read(
        self, folder: Path, sources: dict[str, CatalogFile], request: JobRequest
    ) -> str:
        files = {role: (source.path, source.file_name) for role, source in sources.items()}
        # Running jobs give up `room` bytes for the reader, which spills edges to disk to stay
        # within `limit`. The engine stops a reader that would still exceed the memory bound.
        size = sum(source.size for source in sources.values())
        room = min(_MEMORY_PER_SOURCE_BYTE * size, self._engine.bound // 8)
        limit = IN_PARTS if request.query.is_partitioned else self._engine.bound // 3
        try:
            async with self._readers, self._engine.hold(room):
                folder.mkdir()
                return await self._engine.run_long_call(
                    read_graph_files, str(folder), files, request.options, limit
                )
        except BaseException as failure:
            self._store.discard(folder)
            if isinstance(failure, LimitError):
                bound, name = size_text(self._engine.bound), sources["graph"].file_name
                message = f"the server's memory bound of {bound} leaves too little to read {name}"
                raise InputError(message, "memory") from None
            raise

    def _evict(self, key: str) -> None:
        self._store.discard(self._entries.pop(key).folder)
