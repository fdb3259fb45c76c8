"""Compares sets of patterns up to isomorphism, using nothing of the product."""

import gzip
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

Record = Mapping[str, Any]


def read_expected(path: Path) -> list[Record]:
    with gzip.open(path) as file:
        return [json.loads(line) for line in file]


class Drawing:
    """A record as a coloured graph. With `sizes`, a vertex's domain size is part of its colour."""

    def __init__(self, record: Record, sizes: bool) -> None:
        self.record = record
        count = len(record["vertices"])
        extra = record["domain_sizes"] if sizes else [0] * count
        self.labels = list(zip(record["vertices"], extra, strict=True))
        self.links: list[dict[int, frozenset[Any]]] = [{} for _ in range(count)]
        both_ways = not record.get("directed")
        for start, end, label in record["edges"]:
            for links, other, way in (
                (self.links[start], end, True),
                (self.links[end], start, both_ways),
            ):
                links[other] = frozenset([(label, way), *links.get(other, ())])
        colours = list(map(hash, self.labels))
        for _ in range(2):
            colours = [
                hash(
                    (
                        colour,
                        sum([hash((colours[other], edges)) ** 2 for other, edges in links.items()]),
                    )
                )
                for colour, links in zip(colours, self.links, strict=True)
            ]
        self.colours = colours

    def maps_onto(self, other: "Drawing", image: tuple[int, ...] = ()) -> bool:
        vertex = len(image)
        return vertex == len(self.labels) or any(
            target not in image
            and self.colours[vertex] == other.colours[target]
            and self.labels[vertex] == other.labels[target]
            and all(
                self.links[vertex].get(earlier) == other.links[target].get(its_image)
                for earlier, its_image in enumerate(image)
            )
            and self.maps_onto(other, (*image, target))
            for target in range(len(other.labels))
        )


def pair_up(
    found: Iterable[Record], expected: Iterable[Record], sizes: bool
) -> tuple[list[tuple[Record, Record]], list[Record], list[Record]]:
    """The isomorphic pairs, what was only found, and what was only expected."""
    waiting: dict[tuple[int, ...], list[Drawing]] = defaultdict(list)
    for record in expected:
        drawing = Drawing(record, sizes)
        waiting[tuple(sorted(drawing.colours))].append(drawing)
    pairs, extra = [], []
    for record in found:
        drawing = Drawing(record, sizes)
        alike = waiting[tuple(sorted(drawing.colours))]
        if twin := next(filter(drawing.maps_onto, alike), None):
            alike.remove(twin)
            pairs.append((record, twin.record))
        else:
            extra.append(record)
    return pairs, extra, [drawing.record for alike in waiting.values() for drawing in alike]


def differences(
    found: Iterable[Record], expected: Iterable[Record], lazy: bool = False
) -> list[str]:
    """Empty when the answer is right. Lazy supports need only be lower bounds."""
    pairs, extra, missing = pair_up(found, expected, sizes=not lazy)
    problems = [f"unexpected: {record}" for record in extra]
    problems += [f"missing: {record}" for record in missing]
    for record, right in pairs:
        excess = record["support"] - right["support"]
        if excess > 1e-6 or (excess < -1e-6 and not lazy):
            problems.append(f"support should be {right['support']}: {record}")
    return problems
