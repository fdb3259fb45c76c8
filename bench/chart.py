"""Draws seconds on a logarithmic scale, a row for each workload, as SVG."""

import math
from collections.abc import Mapping, Sequence

LEFT, DECADE, ROW, TOP = 140, 170, 26, 44
SERIES = [("T-FSM", "#777777"), ("asyncfsm", "#0072b2"), ("asyncfsm --lazy", "#e69f00")]


def draw(rows: Mapping[str, Sequence[float]]) -> str:
    width, bottom = LEFT + 3.4 * DECADE, TOP + ROW * len(rows)

    def place(seconds: float) -> float:
        return round(LEFT + DECADE * math.log10(max(seconds, 0.1) / 0.1), 1)

    parts = [f'<rect width="{width}" height="{bottom + 30}" fill="white"/>']
    for seconds in (0.1, 1, 10, 100):
        x = place(seconds)
        parts.append(f'<path d="M{x} {TOP - 8}V{bottom}" stroke="#ddd"/>')
        parts.append(f'<text x="{x}" y="{bottom + 18}" text-anchor="middle">{seconds} s</text>')
    for number, (name, _) in enumerate(SERIES):
        x = LEFT + 130 * number
        parts.append(f'{_mark(number, x, 16)}<text x="{x + 12}" y="20">{name}</text>')
    for row, (name, times) in enumerate(rows.items()):
        y = TOP + ROW * row + 8
        parts.append(f'<text x="{LEFT - 14}" y="{y + 4}" text-anchor="end">{name}</text>')
        parts.append(f'<path d="M{place(min(times))} {y}H{place(max(times))}" stroke="#bbb"/>')
        parts += (_mark(number, place(seconds), y) for number, seconds in enumerate(times))
    size = f'viewBox="0 0 {width} {bottom + 30}" width="{width}"'
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def _mark(series: int, x: float, y: float) -> str:
    outline = ["m-5 -5h10v10h-10z", "m-6 0a6 6 0 0 0 12 0a6 6 0 0 0 -12 0", "m0 -6l6 11h-12z"][
        series
    ]
    return f'<path d="M{x} {y}{outline}" fill="{SERIES[series][1]}"/>'
