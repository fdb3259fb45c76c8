"""Frequent patterns of tiny graphs, by listing every connected set of edges."""

import itertools
import random
from collections import defaultdict
from fractions import Fraction


def random_graph(seed):
    """Labels by vertex, a set of (from, to, label), and whether that is directed."""
    chance = random.Random(seed)
    directed, count = seed % 3 == 1, chance.randint(7, 12)
    kinds = chance.choice([["A"], ["A", "B"], ["b", "A", None]])
    edge_kinds = chance.choice([[None], [None], ["x", None]])
    labels = [chance.choice(kinds) for _ in range(count)]
    pairs = [chance.sample(range(count), 2) for _ in range(count + 4)]
    pairs += [(0, other) for other in range(1, count, 2)]  # a hub
    edges = {(*(pair if directed else sorted(pair)), chance.choice(edge_kinds)) for pair in pairs}
    return labels, edges, directed


def as_lg(labels, edges):
    lines = [f"v {vertex} {label or ''}" for vertex, label in enumerate(labels)]
    return "\n".join(lines + sorted(f"e {u} {v} {label or ''}" for u, v, label in edges))


def frequent(labels, edges, directed, threshold, max_edges, fraction):
    domains = defaultdict(lambda: defaultdict(set))
    subsets = {frozenset([edge]) for edge in edges}
    for _ in range(max_edges):
        for subset in subsets:
            forms = list(_forms(subset, labels, directed))
            least = min(repr(form) for form, _ in forms)
            for form, order in forms:
                for place, vertex in enumerate(order) if repr(form) == least else ():
                    domains[form][place].add(vertex)
        subsets = {
            subset | {edge}
            for subset in subsets
            for edge in edges - subset
            if any(set(edge[:2]) & set(other[:2]) for other in subset)
        }
    around = defaultdict(set)
    for u, v, _ in edges:
        around[u, labels[v]].add(v)
        around[v, labels[u]].add(u)

    def weight(vertex, label):
        givers = around[vertex, label]
        return min(1, sum(Fraction(1, len(around[giver, labels[vertex]])) for giver in givers))

    for (names, links), images in domains.items():
        scores = []
        for place, domain in images.items():
            beside = [names[u + v - place] for u, v, _ in links if place in (u, v)]
            weights = (min(weight(vertex, label) for label in beside) for vertex in domain)
            scores.append(sum(weights) if fraction else len(domain))
        if min(scores) >= threshold:
            sizes = [len(images[place]) for place in range(len(names))]
            record = {"vertices": names, "edges": links, "directed": directed}
            yield record | {"support": float(min(scores)), "domain_sizes": sizes}


def _forms(subset, labels, directed):
    vertices = {vertex for edge in subset for vertex in edge[:2]}
    for order in itertools.permutations(vertices):
        ends = [([order.index(u), order.index(v)], label) for u, v, label in subset]
        links = [(*(pair if directed else sorted(pair)), label) for pair, label in ends]
        yield (tuple(labels[vertex] for vertex in order), tuple(sorted(links, key=repr))), order
