"""Matching by trying every assignment. It shares no code with the product."""

from fractions import Fraction
from itertools import combinations, permutations

ANY = "*"


def random_graph(rng):
    directed, size = rng.random() < 0.5, rng.randint(3, 7)
    vertex_labels = rng.choice([[None], ["A"], ["A", "B"], ["A", "B", None]])
    edge_labels = rng.choice([[None], ["x"], ["x", "y"], ["x", None]])
    labels = {str(vertex): rng.choice(vertex_labels) for vertex in range(size)}
    pairs = [rng.sample(list(labels), 2) for _ in range(rng.randint(size, 4 * size))]
    edges = [(*(pair if directed else sorted(pair)), rng.choice(edge_labels)) for pair in pairs]
    return labels, list(dict.fromkeys(edges)), directed


def random_pattern(rng, labels, edges, directed):
    """A piece of the graph, with some labels and arrows blanked and now and then an edge added."""
    blank, size = rng.choice([0, 0, 0.4, 1]), rng.randint(2, 5)
    chosen = [rng.choice(edges)]
    for _ in range(rng.randint(0, 8)):
        inside = {vertex for edge in chosen for vertex in edge[:2]}
        near = [edge for edge in edges if len(inside | {*edge[:2]}) <= min(size, len(inside) + 1)]
        chosen.append(rng.choice(near))
    inside = sorted({vertex for edge in chosen for vertex in edge[:2]})
    if rng.random() < 0.2:
        chosen.append((*rng.sample(inside, 2), rng.choice(edges)[2]))
    vertices = {f"v{at}": ANY if rng.random() < blank else labels[at] for at in inside}
    links = []
    for start, end, label in chosen:
        has_arrow = directed and rng.random() >= blank / 2
        start, end = (start, end) if has_arrow else sorted((start, end))
        links.append((f"v{start}", f"v{end}", ANY if rng.random() < blank else label, has_arrow))
    return vertices, list(dict.fromkeys(links))


def text_of(vertices, links):
    def spelled(label):
        return {ANY: "", None: ":!%"}.get(label, f":{label}")

    return ", ".join(
        f"({a}{spelled(vertices[a])})-[{spelled(label)}]-{'>' * arrow}({b}{spelled(vertices[b])})"
        for a, b, label, arrow in links
    )


def embeddings(labels, edges, vertices, links, induced):
    """Each as a dictionary from the pattern's names to the graph's vertices."""

    def pair_fits(image, pair):
        wanted = [link for link in links if {*link[:2]} == {*pair}]
        there = [edge for edge in edges if {*edge[:2]} == {image[name] for name in pair}]
        return (len(there) == len(wanted) or not induced) and any(
            all(
                label in (ANY, edge[2]) and (not arrow or edge[0] == image[start])
                for (start, _, label, arrow), edge in zip(wanted, choice, strict=True)
            )
            for choice in permutations(there, len(wanted))
        )

    images = (
        dict(zip(vertices, each, strict=True)) for each in permutations(labels, len(vertices))
    )
    return [
        image
        for image in images
        if all(vertices[name] in (ANY, labels[image[name]]) for name in vertices)
        and all(pair_fits(image, pair) for pair in combinations(vertices, 2))
    ]


def fraction_score(labels, edges, vertices, links, found):
    def neighbours(vertex, label):
        around = {end for edge in edges if vertex in edge[:2] for end in edge[:2]} - {vertex}
        return [other for other in around if label in (ANY, labels[other])]

    def weight(vertex, name):
        others = {end for link in links if name in link[:2] for end in link[:2]} - {name}
        givers = [neighbours(vertex, vertices[other]) for other in others]
        sums = [
            sum(Fraction(1, len(neighbours(g, vertices[name]))) for g in each) for each in givers
        ]
        return min(1, *sums)

    return min(
        sum(weight(vertex, name) for vertex in {image[name] for image in found})
        for name in vertices
    )
