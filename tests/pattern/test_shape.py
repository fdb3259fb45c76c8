import random
from itertools import combinations, permutations

import pytest

from asyncfsm.kernel import _native
from asyncfsm.pattern.shape import Shape
from asyncfsm.pattern.text import MixedLabels, write_text


def unlabelled(pairs):
    pairs = list(pairs)
    return Shape([None] * (max(map(max, pairs)) + 1), [(start, end, None) for start, end in pairs])


def shuffled(shape, chance):
    size = len(shape.vertices)
    return shape.renumbered(chance.sample(range(size), size))


SYMMETRIC = {
    "clique": unlabelled(combinations(range(32), 2)),
    "star": unlabelled((0, leaf) for leaf in range(1, 32)),
    "cycle": unlabelled((at, (at + 1) % 32) for at in range(32)),
    "spider": unlabelled([(0, at) for at in range(1, 16)] + [(at, at + 15) for at in range(1, 16)]),
    "cube": unlabelled(p for p in combinations(range(32), 2) if (p[0] ^ p[1]).bit_count() == 1),
    "rook": unlabelled(
        (a, b) for a, b in combinations(range(16), 2) if a // 4 == b // 4 or a % 4 == b % 4
    ),
    # Refinement alone cannot tell this from the rook's graph.
    "shrikhande": unlabelled(
        (4 * x + y, 4 * ((x + dx) % 4) + (y + dy) % 4)
        for x in range(4)
        for y in range(4)
        for dx, dy in [(0, 1), (1, 0), (1, 1)]
    ),
}


@pytest.mark.parametrize(("size", "graphs"), [(4, 11), (5, 34), (6, 156)])
def test_there_are_as_many_forms_as_graphs(size, graphs):
    pairs = list(combinations(range(size), 2))
    forms = {
        Shape(
            [None] * size, [(*pair, None) for at, pair in enumerate(pairs) if bits >> at & 1]
        ).canonical()
        for bits in range(1 << len(pairs))
    }
    assert len(forms) == graphs


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_shapes_have_one_form(name):
    chance = random.Random(0)
    assert len({shuffled(SYMMETRIC[name], chance).canonical() for _ in range(10)}) == 1


def test_regular_graphs_have_one_form():
    import networkx

    for seed in range(150):
        shape = unlabelled(networkx.random_regular_graph(3, 8 + seed % 6 * 2, seed).edges)
        assert shuffled(shape, random.Random(seed)).canonical() == shape.canonical()


def test_orbits_are_those_of_all_automorphisms():
    chance = random.Random(0)
    for _ in range(200):
        directed = chance.random() < 0.5
        pairs = list((permutations if directed else combinations)(range(5), 2))
        edges = [(*pair, "x") for pair in chance.sample(pairs, chance.randint(2, 8))]
        shape = Shape(chance.choices("AAAB", k=5), edges, directed).canonical()
        images = [image for image in permutations(range(5)) if shape.renumbered(image) == shape]
        coded = [(start, end, 0) for start, end, _ in shape.edges]
        _, orbits = _native.canonical_order(list(map(ord, shape.vertices)), coded, directed)
        assert orbits == [min(targets) for targets in zip(*images, strict=True)]


GOLDEN = [
    Shape(["B", "A"], [(0, 1, None)]),
    Shape(["B", "A"], [(0, 1, None)], directed=True),
    Shape(["P", "C"], [(0, 1, "runs"), (0, 1, "owns"), (1, 0, None)], directed=True),
    Shape(["Café", None, "", "10", "9"], [(0, 1, "x"), (1, 2, "é"), (2, 3, "x"), (3, 4, "x")]),
    Shape(
        ["A"] * 6, [(0, 1, "x"), (1, 2, "y"), (2, 0, "x"), (2, 3, "x"), (3, 4, "x"), (3, 5, "y")]
    ),
    Shape(["A"] * 4, [(0, 1, None), (1, 2, None), (3, 2, None), (3, 1, None)], directed=True),
    SYMMETRIC["spider"],
    SYMMETRIC["rook"],
    SYMMETRIC["shrikhande"],
]


def test_ids_never_change():
    assert [shape.canonical().id() for shape in GOLDEN] == [
        "fca5dac4108d2b89",
        "881a64c9b2e4eed9",
        "a4249b12cc344179",
        "218d3b15f174fe93",
        "1f1d3fff35b6798d",
        "48a4307e3ee27966",
        "e70e91cf9ebdc6ca",
        "65d0b1888a7ce571",
        "c928ac361772c0f8",
    ]


def test_text():
    assert write_text(Shape("AB", [(0, 1, None)])) == "(a:A)--(b:B)"
    loop = Shape(["A", None, "x`{y}"], [(0, 1, None), (1, 2, "k"), (0, 2, "\x1b")], directed=True)
    assert write_text(loop) == "(a:A)-->(b)-[:k]->(c:`x``{y}`)<-[:`\\u001b`]-(a)"
    assert write_text(loop, MixedLabels(True, True)).startswith("(a:A)-[:!%]->(b:!%)")
