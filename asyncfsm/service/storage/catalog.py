"""Turns the names in requests into files. No name is ever used as a path."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from anyio import to_thread

from asyncfsm.errors import Error, InputError, did_you_mean
from asyncfsm.graph.formats import extension_of, known_extensions
from asyncfsm.graph.read import EXAMPLE, graph_name
from asyncfsm.service.requests import FileName, Record
from asyncfsm.service.storage.folders import dataset_files
from asyncfsm.service.storage.graph_reader import file_digest
from asyncfsm.service.storage.store import DIGEST, Store

_FIRST_SERVED = re.compile(r"(?i)\.(lg|graph|txt|edges|edgelist|el|csv|tsv|graphml|xml)(\.gz)?$")


class CatalogFile(NamedTuple):
    path: str
    file_name: str  # the name that the client knows it by
    size: int
    version: object  # changes whenever the content may have changed


class Catalog:
    def __init__(self, paths: Sequence[Path], store: Store) -> None:
        self._paths = [_absolute(path) for path in paths or [Path(EXAMPLE)]]
        self._store = store
        self._digests: dict[str, tuple[object, str]] = {}
        self.served = self._scan()
        self._by_file_name = {path.name: path for path in self.served.values()}

    async def find(self, name: str, stack: ExitStack) -> CatalogFile:
        """A served file, or the upload `FILE@SHA256`, which is then kept until `stack` closes."""
        if upload := re.fullmatch(f"(.+)@({DIGEST})", name):
            return await self._find_content(upload[1], upload[2], stack)
        if source := self._find_served(name):
            return source
        await self._refresh()
        if source := self._find_served(name):
            return source
        is_path, hint = "/" in name or "\\" in name, did_you_mean(name, self.served)
        advice = "; a request names a graph, never a path" if is_path else hint
        raise InputError(f"no graph {name!r:.80} is served here{advice}", "unknown_graph")

    async def find_again(self, name: str, digest: str, stack: ExitStack) -> CatalogFile:
        """The file with this content that went by `name`, though new files may have renamed it."""
        if re.fullmatch(f".+@{DIGEST}", name):
            return await self.find(name, stack)
        await self._refresh()
        names = {name, re.sub(r"~\d+$", "", name)}
        paths = [path for path in self.served.values() if names & {path.name, graph_name(path)}]
        for path in sorted(paths, key=lambda path: path != self.served.get(name)):
            if (source := _catalog_file(path)) and await self.digest_of(source) == digest:
                return source
        if not paths:
            await self.find(name, stack)  # This says that no such graph is served.
        raise Error("the graph's file has changed since the job started", "graph_changed")

    async def records(self) -> list[Record]:
        await self._refresh()
        paths = self.served | {
            f"{name}@{digest}": self._store.upload_path(digest)
            for digest, name in self._store.uploads.items()
        }

        def describe() -> list[Record]:
            sources = ((name, _catalog_file(path)) for name, path in paths.items())
            return [
                graph_record(name, source.file_name, source.size, name not in self.served)
                for name, source in sources
                if source
            ]

        return await to_thread.run_sync(describe)

    def _find_served(self, name: str) -> CatalogFile | None:
        path = self.served.get(name) or self._by_file_name.get(name)
        return _catalog_file(path) if path else None

    async def _find_content(self, file_name: str, digest: str, stack: ExitStack) -> CatalogFile:
        try:
            FileName().check(file_name)
        except ValueError:
            raise InputError("a request names a graph, never a path", "unknown_graph") from None
        if self._store.has_upload(digest):
            path = self._store.upload_path(digest)
            with suppress(FileNotFoundError):
                os.utime(path)  # Retention counts from the last use, after a restart too.
                stack.enter_context(self._store.quota.pinned(f"uploads/{digest}"))
                return CatalogFile(str(path), file_name, path.stat().st_size, digest)
        served = self._find_served(file_name)
        if served and await self.digest_of(served) == digest:
            return served
        raise InputError(f"the upload {file_name}@{digest} is not here", "unknown_graph")

    async def digest_of(self, source: CatalogFile) -> str:
        if isinstance(source.version, str):  # An upload is stored under its digest.
            return source.version
        version, digest = self._digests.get(source.path, (None, ""))
        if version != source.version:
            digest = await to_thread.run_sync(file_digest, source.path)
            self._digests[source.path] = source.version, digest
        return digest

    async def _refresh(self) -> None:
        self.served = await to_thread.run_sync(self._scan)
        self._by_file_name = {path.name: path for path in self.served.values()}

    def _scan(self) -> dict[str, Path]:
        """Name each file by its stem. Where names clash, add the extension, and then ~2, ~3.

        What release 0.1.0 served is named first, so a `karate.gml` does not rename `karate.lg`.
        """
        files = list(dict.fromkeys(file for path in self._paths for file in _files_at(path)))
        served: dict[str, Path] = {}
        for is_first in (True, False):
            group = [file for file in files if self._was_always_served(file) == is_first]
            stems = Counter(map(graph_name, group if is_first else files))
            for file in group:
                name = plain = graph_name(file) if stems[graph_name(file)] == 1 else file.name
                while name in served:
                    stems[plain] += 1
                    name = f"{plain}~{stems[plain] + 1}"
                served[name] = file
        return served

    def _was_always_served(self, file: Path) -> bool:
        is_named = file in self._paths or _FIRST_SERVED.search(file.name)
        return bool(is_named) and not file.is_dir()


def graph_record(name: str, file_name: str, size: int, is_upload: bool) -> Record:
    return {"type": "graph", "name": name, "file": file_name, "bytes": size, "upload": is_upload}


def check_paths(paths: Sequence[Path]) -> None:
    for path in paths:
        try:
            os.listdir(path) if path.is_dir() else path.open("rb").close()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None


def _absolute(path: Path) -> Path:
    """A folder may be served under its own name, which `..` is not."""
    return path.resolve() if path.name == ".." else path.absolute()


def _files_at(path: Path) -> list[Path]:
    try:
        entries = sorted(path.iterdir())
    except OSError:
        return [path] if path.is_file() else []
    # In a folder only these are served, since an error message may quote a line of a file.
    extensions = known_extensions()

    def is_graph(entry: Path) -> bool:
        is_known = extension_of(entry.name) in extensions or entry.suffix.lower() == ".zip"
        return (is_known and os.path.isfile(entry)) or bool(dataset_files(entry))

    shown = (each for each in entries if not each.name.startswith(".") and each.name.isprintable())
    return [*([path] if dataset_files(path) else []), *filter(is_graph, shown)]


def _catalog_file(path: Path) -> CatalogFile | None:
    try:
        statuses = [file.stat() for file in dataset_files(path) or [path]]
    except OSError:
        return None
    version = [(each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in statuses]
    return CatalogFile(str(path), path.name, sum(each.st_size for each in statuses), version)
