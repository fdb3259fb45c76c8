"""A miner by plain enumeration, and small random graphs. It shares no code with the product."""

import random
from collections import defaultdict
from fractions import Fraction
from itertools import chain, groupby, permutations, product
from typing import NamedTuple


class Sample(NamedTuple):
    labels: dict  # vertex id -> label
    edges: list  # (from, to, label) as written: repeats and self-loops included
    directed: bool

    def write(self, path, seed=None):
        vertices = [["v", vertex, label] for vertex, label in self.labels.items()]
        edges = [["e", *edge] for edge in self.edges]
        if seed is not None:
            random.Random(seed).shuffle(vertices)
            random.Random(seed).shuffle(edges)
        path.write_text("".join(" ".join(filter(None, line)) + "\n" for line in vertices + edges))
        return path

    def edge_set(self):
        return {
            (start, end, label) if self.directed or start < end else (end, start, label)
            for start, end, label in self.edges
            if start != end
        }


def small_graph(seed):
    """Every kind in turn: directed or not, with or without labels, gaps and parallel edges."""
    chance = random.Random(seed)
    vertex_labels = chance.choice([["A"], ["A", "B"], ["é", "B", "10"], ["A", None], [None]])
    edge_labels = chance.choice([[None], [None], ["x"], ["x", "y"], ["x", None]])
    labels = {f"n{i}": chance.choice(vertex_labels) for i in range(chance.randint(5, 9))}
    edges = [
        (*chance.choices(list(labels), k=2), chance.choice(edge_labels))
        for _ in range(chance.randint(8, 12))
    ]
    return Sample(labels, edges, directed=seed % 3 == 0)


def graph_with_hubs(seed):
    """Large enough for several words of a bitset and for lopsided rows. Mine it to few edges."""
    chance = random.Random(seed)
    labels = {f"n{i}": chance.choice("AAAAAAB") for i in range(90)}
    ids = list(labels)
    edges = [(ids[0], other, None) for other in chance.sample(ids, 42)]
    edges += [(*chance.sample(ids, 2), None) for _ in range(60)]
    return Sample(labels, edges, directed=seed % 2 == 1)


def connected_subgraphs(edges, max_vertices, max_edges):
    touching = defaultdict(set)
    for edge in edges:
        touching[edge[0]].add(edge)
        touching[edge[1]].add(edge)
    level = {frozenset([edge]) for edge in edges}
    for size in range(1, max_edges + 1):
        larger = set()
        for subgraph in level:
            vertices = {vertex for edge in subgraph for vertex in edge[:2]}
            if len(vertices) <= max_vertices:
                yield vertices, subgraph
                around = set().union(*map(touching.get, vertices)) if size < max_edges else set()
                larger |= {subgraph | {edge} for edge in around - subgraph}
        level = larger


def least_forms(sample, vertices, edges):
    """The least description of a subgraph, and every numbering that gives it."""

    def kind(vertex):
        return repr(sample.labels[vertex]), sum(vertex in edge[:2] for edge in edges)

    groups = [list(group) for _, group in groupby(sorted(vertices, key=kind), kind)]
    orders = defaultdict(list)
    for parts in product(*map(permutations, groups)):
        order = list(chain(*parts))
        form = []
        for start, end, label in edges:
            ends = order.index(start), order.index(end)
            form.append((*(ends if sample.directed else sorted(ends)), label or ""))
        orders[tuple(sorted(form))].append(order)
    least = min(orders)
    return (tuple(sample.labels[vertex] for vertex in orders[least][0]), least), orders[least]


def all_patterns(sample, max_vertices=6, max_edges=12):
    """Every pattern that occurs, as a record with its embeddings and both supports."""
    embeddings = defaultdict(list)
    for vertices, edges in connected_subgraphs(sample.edge_set(), max_vertices, max_edges):
        form, orders = least_forms(sample, vertices, edges)
        embeddings[form] += orders
    weight = fraction_weights(sample)
    records = []
    for (labels, edges), found in embeddings.items():
        domains = [set(images) for images in zip(*found, strict=True)]
        scores = []
        for at, domain in enumerate(domains):
            beside = [labels[start + end - at] for start, end, _ in edges if at in (start, end)]
            scores.append(sum(min(weight[vertex, label] for label in beside) for vertex in domain))
        records.append(
            {
                "vertices": labels,
                "edges": [(start, end, label or None) for start, end, label in edges],
                "directed": sample.directed,
                "domain_sizes": list(map(len, domains)),
                "mni": min(map(len, domains)),
                "fraction": min(scores),
                "embeddings": found,
            }
        )
    return records


def fraction_weights(sample):
    neighbours = defaultdict(set)
    for start, end, _ in sample.edge_set():
        neighbours[start, sample.labels[end]].add(end)
        neighbours[end, sample.labels[start]].add(start)
    return {
        (vertex, label): min(
            1, sum(Fraction(1, len(neighbours[giver, sample.labels[vertex]])) for giver in givers)
        )
        for (vertex, label), givers in neighbours.items()
    }


def frequent(records, threshold, measure="mni"):
    return [each | {"support": each[measure]} for each in records if each[measure] >= threshold]


def embeds(small, large):
    """Whether one record's pattern lies inside another's."""
    edges = {tuple(edge) for edge in large["edges"]}
    if not large.get("directed"):
        edges |= {(end, start, label) for start, end, label in edges}
    return any(
        all(
            large["vertices"][to] == label
            for to, label in zip(image, small["vertices"], strict=True)
        )
        and all((image[start], image[end], label) in edges for start, end, label in small["edges"])
        for image in permutations(range(len(large["vertices"])), len(small["vertices"]))
    )
