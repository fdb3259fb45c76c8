"""Writes a power-law graph with triangles and skewed labels, as `.lg`.

    python -m bench.generate 1000000 graph.lg

It is Holme and Kim's model: a new vertex links to an old one chosen by degree, and often to one of
that vertex's neighbours too. Label k is 1/k as common as the first. Vertices join in batches
of at most 3% of the graph so far, so that numpy can draw their links together.
"""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

EDGES_PER_VERTEX = 10
TRIANGLE_CHANCE = 0.5
LABELS = 25
_BATCH = 100_000  # vertices

CACHE = Path(os.environ.get("BENCH_DATA") or Path(__file__).parent / "data")

Numbers = NDArray[Any]


def power_law_graph(vertices: int, folder: Path = CACHE) -> Path:
    """The path of the graph, which is written only once."""
    path = folder / f"holme-kim-{vertices}.lg"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_graph(vertices, path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def draw_graph(vertices: int) -> tuple[Numbers, Numbers]:
    """Each vertex's label, and the older vertices that it links to. The first ten link to none."""
    chance = np.random.RandomState(1)  # Its draws are the same in every version of numpy.
    weights = 1 / np.arange(1, LABELS + 1)
    labels = chance.choice(LABELS, vertices, p=weights / weights.sum()).astype(np.uint8)
    links = np.zeros((vertices, EDGES_PER_VERTEX), np.uint32)
    links[EDGES_PER_VERTEX] = range(EDGES_PER_VERTEX)
    size = EDGES_PER_VERTEX + 1
    while size < vertices:
        batch = links[size : size + min(1 + size // 32, _BATCH)]
        _draw_links(batch, links[:size], chance)
        size += len(batch)
    return labels, links


def _draw_links(batch: Numbers, links: Numbers, chance: np.random.RandomState) -> None:
    chosen = np.zeros(len(batch), np.int64)  # the latest vertex that each has chosen by degree
    for slot in range(EDGES_PER_VERTEX):
        rows = np.arange(len(batch))
        while count := len(rows):
            closes = (chosen[rows] >= EDGES_PER_VERTEX) & (chance.rand(count) < TRIANGLE_CHANCE)
            # Either end of a random edge is a vertex chosen by degree.
            owner = np.where(
                closes, chosen[rows], chance.randint(EDGES_PER_VERTEX, len(links), count)
            )
            other = links[owner, chance.randint(EDGES_PER_VERTEX, size=count)]
            target = np.where(closes | (chance.rand(count) < 0.5), other, owner)
            chosen[rows] = np.where(closes, owner, target)
            batch[rows, slot] = target
            rows = rows[(batch[rows, :slot] == target[:, None]).any(axis=1)]


def write_graph(vertices: int, path: Path) -> None:
    labels, links = draw_graph(vertices)
    with path.open("wb") as file:
        file.write(b"t # 1\n" + _lines(b"v ", np.arange(vertices), labels, b"\n"))
        for first in range(EDGES_PER_VERTEX, vertices, _BATCH):
            batch = links[first : first + _BATCH]
            owners = np.arange(first, first + len(batch)).repeat(EDGES_PER_VERTEX)
            file.write(_lines(b"e ", batch.ravel(), owners, b" 1\n"))


def _lines(start: bytes, left: Numbers, right: Numbers, end: bytes) -> bytes:
    pairs = orjson.dumps(np.column_stack((left, right)), option=orjson.OPT_SERIALIZE_NUMPY)
    return start + pairs[2:-2].replace(b"],[", end + start).replace(b",", b" ") + end


def neighbour_counts(labels: Numbers, links: Numbers) -> Numbers:
    """For each vertex, how many neighbours it has of each label."""
    counts = np.zeros(len(labels) * LABELS, np.uint32)
    owners = np.arange(EDGES_PER_VERTEX, len(labels))
    for slot in range(EDGES_PER_VERTEX):
        targets = links[EDGES_PER_VERTEX:, slot].astype(np.int64)
        for one, other in ((owners, targets), (targets, owners)):
            np.add.at(counts, one * LABELS + labels[other], np.uint32(1))
    return counts.reshape(-1, LABELS)


def write_copies(source: Path, count: int, path: Path) -> None:
    """`count` disjoint copies of a graph from `write_graph`, with their vertices interleaved."""
    with source.open() as lines, path.open("w") as file:
        file.write(next(lines))
        for kind, *ends, label in map(str.split, lines):
            for copy in range(count):
                print(kind, *(int(end) * count + copy for end in ends), label, file=file)


if __name__ == "__main__":
    write_graph(int(sys.argv[1]), Path(sys.argv[2]))
