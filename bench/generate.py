"""Writes a power-law graph with triangles and skewed labels, as `.lg`.

    python -m bench.generate 1000000 graph.lg

It is Holme and Kim's model: a new vertex links to an old one chosen by degree, and often to one of
that vertex's neighbours too. Label k is 1/k as common as the first.
"""

import random
import sys
from array import array
from pathlib import Path

EDGES_PER_VERTEX = 10
TRIANGLE_CHANCE = 0.5
LABELS = 25

CACHE = Path(__file__).parent / "data"


def power_law_graph(vertices: int, folder: Path = CACHE) -> Path:
    """The path of the graph, which is written only once."""
    path = folder / f"power-law-{vertices}.lg"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_graph(vertices, path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def write_graph(vertices: int, path: Path) -> None:
    chance = random.Random(1)
    draw = chance.random
    weights = [1 / rank for rank in range(1, LABELS + 1)]
    # Both ends of every edge. A vertex's own edges are adjacent, so its links are easy to find.
    ends = array("I")
    with path.open("w") as file:
        file.write("t # 1\n")
        labels = chance.choices(range(LABELS), weights, k=vertices)
        file.writelines(f"v {vertex} {label}\n" for vertex, label in enumerate(labels))
        for vertex in range(EDGES_PER_VERTEX, vertices):
            targets = set() if ends else set(range(EDGES_PER_VERTEX))
            chosen = 0
            while len(targets) < EDGES_PER_VERTEX:
                if chosen >= EDGES_PER_VERTEX and draw() < TRIANGLE_CHANCE:
                    edge = (chosen - EDGES_PER_VERTEX + draw()) * EDGES_PER_VERTEX
                    targets.add(ends[2 * int(edge) + 1])
                else:
                    targets.add(chosen := ends[int(draw() * len(ends))])
            for target in targets:
                ends.extend((vertex, target))
            file.writelines(f"e {target} {vertex} 1\n" for target in targets)


def write_copies(source: Path, count: int, path: Path) -> None:
    """`count` disjoint copies of a graph from `write_graph`, with their vertices interleaved."""
    with source.open() as lines, path.open("w") as file:
        file.write(next(lines))
        for kind, *ends, label in map(str.split, lines):
            for copy in range(count):
                print(kind, *(int(end) * count + copy for end in ends), label, file=file)


if __name__ == "__main__":
    write_graph(int(sys.argv[1]), Path(sys.argv[2]))
