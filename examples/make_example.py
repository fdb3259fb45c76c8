"""Writes the bundled example and the tutorial's tables: a made-up biological network.

    python examples/make_example.py

Three patterns are planted among random edges. Mining with `-s 40` finds them and their parts.
"""

import random
from collections import defaultdict
from pathlib import Path

# How many copies, the vertices' labels, and the edges.
PLANTED = [
    (  # a signalling cascade
        70,
        ["Receptor", "Kinase", "Kinase", "Factor"],
        [(0, 1, "activates"), (1, 2, "activates"), (2, 3, "activates")],
    ),
    (  # a drug that treats a disease by blocking its cause
        55,
        ["Drug", "Enzyme", "Disease"],
        [(0, 1, "inhibits"), (1, 2, "causes"), (0, 2, "treats")],
    ),
    (  # a feedback loop
        45,
        ["Factor", "Gene", "Enzyme", "Metabolite"],
        [(0, 1, "regulates"), (1, 2, "encodes"), (2, 3, "produces"), (3, 0, "inhibits")],
    ),
]
UNPLANTED_PER_LABEL = 40
RANDOM_EDGES = 700


def main() -> None:
    chance = random.Random(7)
    vertices: dict[str, list[str]] = defaultdict(list)

    def new_vertex(label: str) -> str:
        vertices[label].append(f"{label.lower()}{len(vertices[label]) + 1}")
        return vertices[label][-1]

    edges = set()
    for copies, labels, links in PLANTED:
        for _ in range(copies):
            ids = [new_vertex(label) for label in labels]
            edges |= {(ids[start], ids[end], label) for start, end, label in links}
    for label in list(vertices) * UNPLANTED_PER_LABEL:
        new_vertex(label)
    everything = [vertex for ids in vertices.values() for vertex in ids]
    joined = {frozenset(edge[:2]) for edge in edges}
    for _ in range(RANDOM_EDGES):
        start, end = chance.sample(everything, 2)
        if frozenset((start, end)) not in joined:
            joined.add(frozenset((start, end)))
            edges.add((start, end, chance.choice(["binds", "activates", "inhibits"])))

    write([(vertex, label) for label, ids in vertices.items() for vertex in ids], sorted(edges))


def write(vertices: list[tuple[str, str]], edges: list[tuple[str, str, str]]) -> None:
    here = Path(__file__).parent
    lines = [
        "# A made-up network with planted patterns, written by examples/make_example.py",
        "t # 1",
    ]
    lines += [" ".join(("v", *vertex)) for vertex in vertices]
    lines += [" ".join(("e", *edge)) for edge in edges]
    files = {
        here.parent / "asyncfsm/data/example.lg": lines,
        here / "entities.csv": ["id,type", *map(",".join, vertices)],
        here / "relations.csv": ["source,target,relation", *map(",".join, edges)],
    }
    for path, rows in files.items():
        path.write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
