"""Draws one pattern. The SVG has no style sheet or ids, and reads on a light or a dark page."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from asyncfsm.drawing.figure import Figure
from asyncfsm.drawing.labels import Palette, markup, shortened, text_width
from asyncfsm.drawing.layout import lay_out
from asyncfsm.pattern.shape import Edge, Label, Shape
from asyncfsm.pattern.text import write_text

FONT = "system-ui, -apple-system, Segoe UI, Roboto, Helvetica, Arial, sans-serif"

_INK, _LINE, _TAG = "#16202e", "#7f8b9c", "#e9edf3"
_LABEL_SIZE, _SMALL_SIZE = 13, 10.5
_MARGIN, _GAP, _BEND, _ARROW = 9, 10, 22, 9
# An edge label dodges this many vertices and other labels. A denser drawing is past help.
_MOST_AVOIDED = 100


class Drawing(NamedTuple):
    """Shapes in a box whose corner is at `corner`. Points and sizes are complex numbers."""

    shapes: str
    corner: complex
    size: complex
    description: str

    def svg(self, placement: str = "") -> str:
        width, height = f"{self.size.real:.0f}", f"{self.size.imag:.0f}"
        placement = placement or f'width="{width}" height="{height}"'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {placement} role="img" '
            f'aria-label="{markup(self.description)}" font-family="{FONT}" text-anchor="middle" '
            f'viewBox="{_pair(self.corner)} {width} {height}">{self.shapes}</svg>'
        )


class _Box(NamedTuple):
    centre: complex
    half: complex

    def border(self, towards: complex) -> complex:
        """Where the line from the centre to a point leaves the box, whose corners are round."""
        step = towards - self.centre
        reach = (
            abs(step.real / self.half.real) ** 4 + abs(step.imag / self.half.imag) ** 4
        ) ** 0.25
        return self.centre + step / (reach or 1)

    def rectangle(self, radius: float, paint: str) -> str:
        corner, size = self.centre - self.half, 2 * self.half
        extent = f'width="{size.real:.0f}" height="{size.imag:.0f}"'
        return f'<rect {_at(corner)} {extent} rx="{radius:g}" {paint}/>'


def draw(figure: Figure, palette: Palette) -> Drawing:
    shape = figure.shape
    sizes = [f"{'' if figure.exact else '≥'}{size:,}" for size in figure.domain_sizes or ()]
    notes = sizes or [""] * len(shape.vertices)
    halves = [_half_size(*texts) for texts in zip(shape.vertices, notes, strict=True)]
    boxes = _spread(shape, halves)
    lines, tags, taken = [], [], list(boxes)
    for edge, bend in _bends(shape.edges):
        line, places = _edge(boxes[edge[0]], boxes[edge[1]], bend, shape.directed)
        lines.append(line)
        half = _tag_half_size(edge[2])
        near = taken[:_MOST_AVOIDED]
        tag = min((_Box(place, half) for place in places), key=lambda at: _overlap(at, near))
        taken.append(tag)
        if edge[2] is not None:
            tags.append(_edge_label(tag, edge[2]))
    vertices = [
        _vertex(box, label, note, palette.colour(label), vertex_name(at))
        for at, (box, label, note) in enumerate(zip(boxes, shape.vertices, notes, strict=True))
    ]
    corners = [box.centre + side * box.half for box in taken for side in (-1, 1)]
    across, down = [corner.real for corner in corners], [corner.imag for corner in corners]
    low = complex(min(across) - _MARGIN, min(down) - _MARGIN)
    high = complex(max(across) + _MARGIN, max(down) + _MARGIN)
    shapes = f'<g stroke="{_LINE}" stroke-width="1.8" fill="none">{"".join(lines)}</g>'
    shapes += f'<g fill="{_INK}">{"".join(tags + vertices)}</g>'
    return Drawing(shapes, low, high - low, _description(shape))


def draw_label(label: Label, palette: Palette) -> Drawing:
    """A label alone, for a legend."""
    box = _Box(0j, complex(_half_size(label, "").real, 12))
    shapes = f'<g fill="{_INK}">{_vertex(box, label, "", palette.colour(label), "")}</g>'
    return Drawing(shapes, -box.half - 1 - 1j, 2 * box.half + 2 + 2j, label or "no label")


def vertex_name(vertex: int) -> str:
    """What a pattern's text calls the vertex."""
    return "a" * (vertex // 26) + chr(ord("a") + vertex % 26)


def _description(shape: Shape) -> str:
    vertices = [None if label is None else shortened(label) for label in shape.vertices]
    edges = [(start, end, label and shortened(label)) for start, end, label in shape.edges]
    return write_text(Shape(vertices, edges, shape.directed))


def _half_size(label: Label, note: str) -> complex:
    width = max(text_width(shortened(label), _LABEL_SIZE), text_width(note, _SMALL_SIZE))
    return complex(max(17, width / 2 + 7), 18 if note and label is not None else 15)


def _tag_half_size(label: Label) -> complex:
    return 0j if label is None else complex(text_width(shortened(label), _SMALL_SIZE) / 2 + 4, 7.5)


def _spread(shape: Shape, halves: Sequence[complex]) -> list[_Box]:
    """The layout, stretched until boxes keep apart and edges have room for their labels."""
    points = lay_out(len(halves), (edge[:2] for edge in shape.edges))
    gaps = dict.fromkeys(combinations(range(len(halves)), 2), complex(_GAP, _GAP))
    bare = complex(22, 22) + (complex(_ARROW, _ARROW) if shape.directed else 0)
    for start, end, label in shape.edges:
        pair = min(start, end), max(start, end)
        need = 2 * _tag_half_size(label) + bare - (0 if label is None else 6 + 4j)
        gaps[pair] = complex(max(need.real, gaps[pair].real), max(need.imag, gaps[pair].imag))
    needs = {pair: halves[pair[0]] + halves[pair[1]] + gap for pair, gap in gaps.items()}

    def stretched(widening: float) -> list[complex]:
        wide = [complex(point.real * widening, point.imag) for point in points]
        steps = ((wide[first] - wide[second], need) for (first, second), need in needs.items())
        slack = (max(abs(step.real) / n.real, abs(step.imag) / n.imag) for step, n in steps)
        scale = max(62, 1 / min(slack, default=1))
        return [point * scale for point in wide]

    def extent(centres: list[complex]) -> float:
        across, down = [centre.real for centre in centres], [centre.imag for centre in centres]
        return round(max((max(across) - min(across)) / 1.3, max(down) - min(down)))

    centres = min(map(stretched, (1, 1.3, 1.7, 2.2)), key=extent)
    return [_Box(*box) for box in zip(centres, halves, strict=True)]


def _bends(edges: Sequence[Edge]) -> Iterator[tuple[Edge, float]]:
    """How far each edge bows to its left, so that edges between the same vertices fan out."""
    bundles = defaultdict(list)
    for edge in edges:
        bundles[frozenset(edge[:2])].append(edge)
    for bundle in bundles.values():
        for at, edge in enumerate(bundle):
            yield edge, (at - (len(bundle) - 1) / 2) * (_BEND if edge[0] < edge[1] else -_BEND)


def _edge(start: _Box, end: _Box, bend: float, directed: bool) -> tuple[str, list[complex]]:
    """An edge's shapes, and places for its label, best first."""
    along = end.centre - start.centre
    control = start.centre + along / 2 + 2j * bend * along / abs(along)
    first, last = start.border(control), end.border(control)
    if not bend:
        control = (first + last) / 2
    head = ""
    if directed:
        back = _ARROW * (control - last) / abs(control - last or 1)
        corners = " ".join(map(_pair, (last, last + back * (1 + 0.45j), last + back * (1 - 0.45j))))
        head = f'<polygon points="{corners}" fill="{_LINE}" stroke="none"/>'
        last += 0.9 * back
    line = f'<path d="M{_pair(first)}Q{_pair(control)} {_pair(last)}"/>{head}'
    shares = 0.5, 0.35, 0.65, 0.22, 0.78
    return line, [(1 - t) ** 2 * first + 2 * t * (1 - t) * control + t**2 * last for t in shares]


def _overlap(box: _Box, others: Sequence[_Box]) -> float:
    area = 0.0
    for other in others if box.half else ():
        step, reach = box.centre - other.centre, box.half + other.half
        area += max(0, reach.real - abs(step.real)) * max(0, reach.imag - abs(step.imag))
    return area


def _edge_label(box: _Box, label: str) -> str:
    plate = box.rectangle(5, f'fill="{_TAG}"')
    text = _text(box.centre + 3.6j, shortened(label), f'font-size="{_SMALL_SIZE}"')
    return f'<g class="edge-label">{_title(label)}{plate}{text}</g>'


def _vertex(box: _Box, label: Label, note: str, colour: str, name: str) -> str:
    parts = [_title(label), box.rectangle(15, f'fill="{colour}"')]
    is_stacked = note and label is not None
    if label is not None:
        font = f'font-size="{_LABEL_SIZE}" font-weight="600"'
        parts.append(_text(box.centre + (-1j if is_stacked else 4.5j), shortened(label), font))
    if note:
        font = f'class="domain" font-size="{_SMALL_SIZE}"'
        parts.append(_text(box.centre + (11.5j if is_stacked else 3.8j), note, font))
    if name:
        badge = _Box(box.centre - box.half + 2 + 2j, 7 + 7j)
        letter = _text(badge.centre + 3.2j, name, 'font-size="9.5" fill="#fff"')
        plate = badge.rectangle(7, 'fill="#566274"')
        parts.append(f'<g class="name">{plate}{letter}</g>')
    return f'<g class="vertex">{"".join(parts)}</g>'


def _title(label: Label) -> str:
    """The whole of a shortened label, shown on hovering."""
    return "" if label is None or shortened(label) == label else f"<title>{markup(label)}</title>"


def _text(at: complex, text: str, attributes: str) -> str:
    return f"<text {_at(at)} {attributes}>{markup(text)}</text>"


def _at(point: complex) -> str:
    return f'x="{point.real:.1f}" y="{point.imag:.1f}"'


def _pair(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
