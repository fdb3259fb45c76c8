"""The graph that users hold."""

import contextlib
import os
import tempfile
import weakref
from collections.abc import Callable
from typing import NoReturn, Self

from asyncfsm.errors import Error, InputError
from asyncfsm.graph.file import GraphFile


class Graph:
    """A labelled graph, ready for any number of queries. It never changes.

    Get one from `read_graph`, `Graph.from_networkx` or `Graph.from_arrays`. It lives in a temporary
    file, which goes when the graph is closed or collected, or when Python exits.
    """

    name: str
    _file: GraphFile
    _remove: "weakref.finalize[..., Graph]"

    def __init__(self) -> None:
        raise TypeError("use read_graph, Graph.from_networkx or Graph.from_arrays")

    @property
    def directed(self) -> bool:
        return self._file.directed

    @property
    def vertex_count(self) -> int:
        return self._file.vertex_count

    @property
    def edge_count(self) -> int:
        return self._file.edge_count

    @property
    def notes(self) -> list[str]:
        """What was collapsed, dropped or assumed in reading it, a sentence each."""
        return self._file.notes

    def close(self) -> None:
        """Remove the temporary file now. No query can start afterwards."""
        self._remove()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Graph cannot be pickled or copied; read it again where it is needed")

    def __repr__(self) -> str:
        kind = "directed edges" if self.directed else "edges"
        return f"<Graph {self.name!r}: {self.vertex_count:,} vertices, {self.edge_count:,} {kind}>"


def file_of(graph: Graph) -> GraphFile:
    """The mapped file. It lasts only while `graph` does, so hold on to both."""
    if not graph._remove.alive:
        raise InputError(f"the graph {graph.name!r} is closed")
    return graph._file


def temporary_graph(name: str, write: Callable[[str], GraphFile]) -> Graph:
    """A graph that owns the file that `write` fills."""
    graph = object.__new__(Graph)
    graph.name = name
    # The clean-up is in place before the file exists, so no interrupt can fall between the two.
    path = os.path.join(tempfile.gettempdir(), f"asyncfsm-{os.urandom(8).hex()}.graph")
    graph._remove = weakref.finalize(graph, _remove, path, os.getpid())
    try:
        try:
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        except OSError as error:
            raise Error(f"cannot write {path}: {error.strerror}") from None
        graph._file = write(path)
    except BaseException:
        graph.close()
        raise
    return graph


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked child only borrows the file
        with contextlib.suppress(OSError):
            os.unlink(path)
