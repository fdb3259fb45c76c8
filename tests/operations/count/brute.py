"""Counts by trying every map. It shares no code with the product."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import combinations, permutations

from asyncfsm import Graph

NAMES = "abcdefgh"


@dataclass
class Sample:
    labels: list
    edges: set  # (from, to, label)
    directed: bool = False

    def load(self):
        sources, targets, labels = zip(*sorted(self.edges, key=str), strict=True)
        return Graph.from_arrays(
            sources,
            targets,
            edge_labels=labels,
            vertex_ids=range(len(self.labels)),
            vertex_labels=self.labels,
            directed=self.directed,
        )


@dataclass
class Asked:
    labels: list  # None matches any
    edges: list  # (from, to, label or None, has an arrow)
    induced: bool = False
    same: tuple = ()
    different: tuple = ()

    def options(self):
        def vertex(at):
            return f"({NAMES[at]}:{self.labels[at]})" if self.labels[at] else f"({NAMES[at]})"

        paths = list(map(vertex, range(len(self.labels))))
        for start, end, label, arrow in self.edges:
            line = (f"-[:{label}]-" if label else "--") + ">" * arrow
            paths.append(f"({NAMES[start]}){line}({NAMES[end]})")
        options = {"pattern": ", ".join(paths), "induced": self.induced}
        for name, groups in ("same_label", self.same), ("different_labels", self.different):
            options[name] = [",".join(NAMES[at] for at in group) for group in groups]
        return options


def plain(edges, induced=False):
    size = 1 + max(max(edge[:2]) for edge in edges)
    return Asked([None] * size, [(*edge[:2], None, False) for edge in edges], induced)


def embeddings(graph, asked):
    arcs = {}
    for start, end, label in graph.edges:
        arcs.setdefault((start, end), set()).add((label, True))
        arcs.setdefault((end, start), set()).add((label, not graph.directed))
    wanted = {}
    for start, end, label, arrow in asked.edges:
        wanted.setdefault((start, end), []).append((label, True if arrow else None))
        wanted.setdefault((end, start), []).append((label, False if arrow else None))

    def fits(edge, arc):
        return edge[0] in (None, arc[0]) and edge[1] in (None, arc[1])

    def pair_fits(pair, image):
        edges, present = wanted.get(pair, ()), arcs.get(image, ())
        if asked.induced and len(present) != len(edges):
            return False
        return any(all(map(fits, edges, chosen)) for chosen in permutations(present, len(edges)))

    maps = [()]
    for vertex, label in enumerate(asked.labels):
        maps = [
            (*known, image)
            for known in maps
            for image in range(len(graph.labels))
            if image not in known and label in (None, graph.labels[image])
            if all(pair_fits((at, vertex), (known[at], image)) for at in range(vertex))
        ]

    def label_count(images, group):
        return len({graph.labels[images[at]] for at in group})

    return [
        images
        for images in maps
        if all(label_count(images, group) == 1 for group in asked.same)
        and all(label_count(images, group) == len(group) for group in asked.different)
    ]


def subgraph_count(graph, asked):
    """Parallel edges are told apart by label, or by direction, where every pattern edge has one."""
    by_label = all(edge[2] for edge in asked.edges)
    by_direction = all(edge[3] for edge in asked.edges)

    def subgraph(images):
        if asked.induced:
            return frozenset(images)
        ends = tuple if by_direction else frozenset
        edges = Counter(
            (ends((images[start], images[end])), by_label and label)
            for start, end, label, _ in asked.edges
        )
        return frozenset(edges.items())

    return len(set(map(subgraph, embeddings(graph, asked))))


def plain_graph(seed, size=9, density=0.55):
    chance = random.Random(seed)
    pairs = combinations(range(size), 2)
    return Sample(["A"] * size, {(*pair, "x") for pair in pairs if chance.random() < density})


def random_case(seed, most_vertices=5):
    """A graph of any kind, and a pattern that is mostly cut from it, so that it seldom counts 0."""
    chance = random.Random(seed)
    size, directed = 9, chance.random() < 0.4
    vertex_labels, edge_labels = "ABC"[: chance.randint(1, 3)], "xy"[: chance.randint(1, 2)]
    labels = [chance.choice(vertex_labels) for _ in range(size)]
    edges = set()
    parallel = chance.choice([0, 0.5])
    for pair in combinations(range(size), 2):
        if pair[1] - pair[0] == 1 or chance.random() < 0.5:
            for _ in range(1 + (chance.random() < parallel)):
                ends = chance.sample(pair, 2) if directed else pair
                edges.add((*ends, chance.choice(edge_labels)))
    graph = Sample(labels, edges, directed)
    return graph, _cut_pattern(chance, graph, chance.randint(2, most_vertices))


def _cut_pattern(chance, graph, size):
    edges = sorted(graph.edges)
    chosen, kept = [chance.randrange(len(graph.labels))], []
    while len(chosen) < size:
        edge = chance.choice([edge for edge in edges if (edge[0] in chosen) != (edge[1] in chosen)])
        chosen.append(edge[0] if edge[1] in chosen else edge[1])
        kept.append(edge)
    induced = chance.random() < 0.35
    share = 0.95 if induced else chance.choice([0, 0.4, 0.9])
    kept += [edge for edge in edges if set(edge[:2]) <= set(chosen) and chance.random() < share]
    label_share, edge_share, arrow_share = (chance.choice([0, 0.5, 1]) for _ in range(3))
    asked = Asked(
        [graph.labels[at] if chance.random() < label_share else None for at in chosen],
        [
            (
                chosen.index(start),
                chosen.index(end),
                label if chance.random() < edge_share else None,
                graph.directed and chance.random() < arrow_share,
            )
            for start, end, label in dict.fromkeys(kept)
        ],
        induced,
    )
    # The parser reads a repeated edge as one.
    spelt = ((*(edge[:2] if edge[3] else sorted(edge[:2])), *edge[2:]) for edge in asked.edges)
    asked.edges = list(dict.fromkeys(spelt))
    for group in chance.sample([*permutations(range(size), 2), *combinations(range(size), 3)], 2):
        if chance.random() < 0.3:
            alike = len({graph.labels[chosen[at]] for at in group}) == 1
            asked.same += (group,) * alike
            asked.different += (group,) * (not alike)
    return asked
