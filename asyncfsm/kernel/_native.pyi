from collections.abc import Sequence

# sets/

def supported_vectors() -> list[str]:
    """The instruction sets that this CPU can run, from "portable" to the widest."""

def vectors_in_use() -> str: ...
def use_vectors(name: str, /) -> None: ...
def intersect_lists(left: Sequence[int], right: Sequence[int], /) -> list[int]: ...

# graph/

class Graph: ...

# pattern/

def canonical_order(
    labels: Sequence[int], edges: Sequence[tuple[int, int, int]], directed: bool, /
) -> tuple[list[int], list[int]]:
    """Each vertex's canonical position, and for each position the lowest one in its orbit."""
