"""Places a pattern's vertices in the plane, as complex numbers about one apart along an edge.

Several layouts are tried, and the one with the fewest crossings, then the most room, is kept. One
of them is a circle in depth-first order, so a tree or a cycle never has a crossing.
"""

import cmath
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, cycle, product

from asyncfsm.pattern.shape import Shape

Pair = tuple[int, int]  # two vertices that at least one edge joins
Points = Sequence[complex]

_ASPECT = 1.25
_RANDOM_STARTS = 8
_ROUNDS = 60
# Vertices n edges apart aim for a distance of n to one of these powers, so long chains curl up.
_CURLS = (0.9, 0.55)
_MOST_SHARED_VERTICES = 10


def lay_out(size: int, edges: Iterable[Pair]) -> list[complex]:
    pairs = sorted({(min(edge), max(edge)) for edge in edges})
    positions: Sequence[int] = range(size)
    if size <= _MOST_SHARED_VERTICES:
        # In canonical order, patterns that differ only in labels share one cached layout.
        positions, _ = Shape([None] * size, [(*pair, None) for pair in pairs]).canonical_order()
    renamed = (sorted((positions[start], positions[end])) for start, end in pairs)
    points = _best_layout(size, tuple(sorted((start, end) for start, end in renamed)))
    return [points[position] for position in positions]


@lru_cache(maxsize=512)
def _best_layout(size: int, pairs: tuple[Pair, ...]) -> Points:
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for start, end in pairs:
        neighbours[start].append(end)
        neighbours[end].append(start)
    hops = [_hops_from(vertex, neighbours) for vertex in range(size)]
    ends = [vertex for vertex in range(size) if len(neighbours[vertex]) < 2]
    if ends and sorted(hops[ends[0]]) == list(range(size)):
        return [_on_path(step, size) for step in hops[ends[0]]]
    candidates = [_turned(points, pairs) for points in _candidates(neighbours, hops)]
    return min(candidates, key=lambda points: _cost(points, pairs))


def _candidates(neighbours: list[list[int]], hops: list[list[int]]) -> Iterator[Points]:
    size = len(hops)
    centre = min(range(size), key=lambda vertex: (max(hops[vertex]), -len(neighbours[vertex])))
    plain = _circle(centre, neighbours), _fan(centre, neighbours, hops[centre])
    chance = random.Random(0)
    scattered = [
        [complex(chance.random(), chance.random()) for _ in range(size)]
        for _ in range(_RANDOM_STARTS if size <= 16 else 2)
    ]
    for start, curl in (*product(plain, _CURLS), *zip(scattered, cycle(_CURLS))):
        yield _relaxed(start, hops, curl)
    yield from plain


def _hops_from(source: int, neighbours: list[list[int]]) -> list[int]:
    hops = {source: 0}
    queue = [source]
    for vertex in queue:
        for other in neighbours[vertex]:
            if other not in hops:
                hops[other] = hops[vertex] + 1
                queue.append(other)
    beyond = max(hops.values()) + 2
    return [hops.get(vertex, beyond) for vertex in range(len(neighbours))]


def _on_path(step: int, size: int) -> complex:
    """Where a path's vertex goes: in rows of alternate directions, or in a peak if it has three."""
    if size == 3:
        return complex(step * 0.62, -(step % 2))
    columns = math.ceil(math.sqrt(size))
    row, column = divmod(step, columns)
    return complex(columns - 1 - column if row % 2 else column, row)


def _circle(first: int, neighbours: list[list[int]]) -> Points:
    size = len(neighbours)
    order: dict[int, int] = {}
    stack = [*range(size), first]
    while stack:
        if (vertex := stack.pop()) not in order:
            order[vertex] = len(order)
            stack += neighbours[vertex]
    radius = 0.5 / math.sin(math.pi / size)
    return [cmath.rect(radius, math.tau * order[vertex] / size) for vertex in range(size)]


def _fan(centre: int, neighbours: list[list[int]], depths: list[int]) -> Points:
    """Rings around the centre, each branch in a wedge as wide as it has leaves."""
    children: list[list[int]] = [[] for _ in depths]
    for vertex, depth in enumerate(depths):
        if vertex != centre:
            parents = (other for other in neighbours[vertex] if depths[other] < depth)
            children[next(parents, centre)].append(vertex)
    points = [0j] * len(depths)
    leaves = sum(not own for own in children)

    def place(vertex: int, leaves_before: int) -> int:
        after = leaves_before + (not children[vertex])
        for child in children[vertex]:
            after = place(child, after)
        points[vertex] = cmath.rect(depths[vertex], math.pi * (leaves_before + after) / leaves)
        return after

    place(centre, 0)
    return points


def _relaxed(start: Points, hops: list[list[int]], curl: float) -> Points:
    """Stress majorization: each vertex moves to where its distances best match its hops."""
    points = list(start)
    pulls = [[(other, hop**curl, hop**-2) for other, hop in enumerate(row) if hop] for row in hops]
    totals = [sum(weight for _, _, weight in own) for own in pulls]
    for _ in range(_ROUNDS):
        for vertex, own in enumerate(pulls):
            here, wanted = points[vertex], 0j
            for other, distance, weight in own:
                away = here - points[other]
                wanted += weight * (points[other] + distance * away / (abs(away) or 1))
            points[vertex] = wanted / totals[vertex]
    return points


def _turned(points: Points, pairs: Sequence[Pair]) -> Points:
    """The layout turned to fit a card, with an edge level or upright where that costs little."""
    directions = [points[end] - points[start] for start, end in pairs[:12]]
    directions = [direction for direction in directions if direction] or [1]
    turns = [abs(along) / along * quarter for along in directions for quarter in (1, 1j)]
    turn = min(turns, key=lambda turn: round(extent([point * turn for point in points]), 2))
    return [point * turn for point in points]


def extent(points: Points) -> float:
    """The height of the smallest card that holds the points."""
    across, down = [point.real for point in points], [point.imag for point in points]
    return max((max(across) - min(across)) / _ASPECT, max(down) - min(down))


def _cost(points: Points, pairs: Sequence[Pair]) -> tuple[bool, int, float]:
    spacing = min(abs(first - second) for first, second in combinations(points, 2))
    clearances = (
        _distance_to_edge(point, points[start], points[end])
        for start, end in pairs
        for vertex, point in enumerate(points)
        if vertex not in (start, end)
    )
    room = min(spacing, 1.6 * min(clearances, default=spacing))
    lengths = [abs(points[start] - points[end]) for start, end in pairs] or [1]
    if room < 1e-6:
        return True, 0, math.inf
    crossings = sum(
        len({*first, *second}) == 4 and _cross(*(points[end] for end in (*first, *second)))
        for first, second in combinations(pairs, 2)
    )
    sprawl = round(extent(points) / room * math.sqrt(max(lengths) / min(lengths)), 2)
    # A vertex that nearly lies on an edge misleads more than a crossing does.
    is_plain_tree = len(pairs) < len(points) and not crossings
    is_cramped = room < 0.45 * min(lengths) and not is_plain_tree
    return is_cramped, 0 if is_cramped else crossings, sprawl


def _distance_to_edge(point: complex, start: complex, end: complex) -> float:
    along = ((point - start) / (end - start)).real if end != start else 0
    return abs(point - start - (end - start) * min(1, max(0, along)))


def _cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    def side(start: complex, end: complex, point: complex) -> float:
        return ((end - start).conjugate() * (point - start)).imag

    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
