from collections.abc import Iterable, Sequence

# sets/

def supported_vectors() -> list[str]:
    """The instruction sets that this CPU can run, from "portable" to the widest."""

def vectors_in_use() -> str: ...
def use_vectors(name: str, /) -> None: ...
def intersect_lists(left: Sequence[int], right: Sequence[int], /) -> list[int]: ...

# graph/

class BadInput(ValueError): ...

class Graph:
    directed: bool
    vertex_count: int
    edge_count: int
    relation_count: int
    def label_starts(self) -> list[int]: ...
    def relation(self, at: int, /) -> tuple[int, int, int, int, int]:
        """Its source label, target label, kind, arc count and source count."""
    def arcs(self, source: int, target: int, kind: int, /) -> list[tuple[int, int]]: ...

class Labels:
    def __len__(self) -> int: ...
    def __getitem__(self, code: int, /) -> str | None: ...
    def code(self, text: str | None, /) -> int | None: ...

class MappedGraph(Graph):
    nbytes: int
    vertex_labels: Labels
    edge_labels: Labels
    repeats: int
    self_loops: int
    notes: str
    def __init__(self, path: bytes, /) -> None: ...
    def origins(self) -> bytes: ...
    def vertex_ids(self, label: int, vertices: Iterable[int], /) -> list[str]: ...
    def derive(
        self, path: bytes, directed: bool, vertex_labels: bool, edge_labels: bool, /
    ) -> None: ...

class Builder:
    directed: bool
    vertex_count: int
    edge_count: int
    def __init__(self, directed: bool, ignore_edge_labels: bool, /) -> None: ...
    def declare(self, vertex: str, label: str | None, /) -> None: ...
    def add_edge(self, source: str, target: str, label: str | None, /) -> None: ...
    def write(self, path: bytes, notes: str, /) -> None:
        """Write the mapped file, which leaves the builder empty."""

class LgReader:
    header: list[str]
    vertex_lines: int
    edge_lines: int
    degree_sum: int | None
    def __init__(self, builder: Builder, /) -> None: ...
    def feed(self, lines: bytes, first_line: int, /) -> None: ...
    def finish(self) -> None: ...

# pattern/

def canonical_order(
    labels: Sequence[int], edges: Sequence[tuple[int, int, int]], directed: bool, /
) -> tuple[list[int], list[int]]:
    """Each vertex's canonical position, and for each position the lowest one in its orbit."""
