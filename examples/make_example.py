"""Writes the bundled example: a made-up network of proteins, drugs and diseases.

    python examples/make_example.py > asyncfsm/data/example.lg

Three patterns are planted among random edges. Mining with `-s 40` finds them and their parts.
"""

import random
from collections import defaultdict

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

    print("# A made-up network with planted patterns, written by examples/make_example.py")
    print("t # 1")
    for label, ids in vertices.items():
        for vertex in ids:
            print("v", vertex, label)
    for edge in sorted(edges):
        print("e", *edge)


if __name__ == "__main__":
    main()
