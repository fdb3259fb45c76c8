"""The part of a record that is drawn, checked: records come from files and clients."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from asyncfsm.errors import InputError
from asyncfsm.pattern.shape import Shape
from asyncfsm.query.fields import MOST_VERTICES

MOST_EDGES = 2000


class Figure(NamedTuple):
    shape: Shape
    domain_sizes: list[int] | None = None
    # False where the domain sizes are lower bounds.
    exact: bool = True

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        vertices, edges, sizes = map(record.get, ("vertices", "edges", "domain_sizes"))
        if not _is_list(vertices, 1, MOST_VERTICES) or not all(map(_is_label, vertices or ())):
            raise InputError(f"vertices must be a list of 1 to {MOST_VERTICES} labels")
        assert vertices is not None
        if not _is_list(edges, 0, MOST_EDGES) or not all(
            _is_edge(edge, len(vertices)) for edge in edges or ()
        ):
            raise InputError(f"edges must be a list of at most {MOST_EDGES} [from, to, label]")
        if sizes is not None and not (
            _is_list(sizes, len(vertices), len(vertices)) and all(_is_whole(n) for n in sizes)
        ):
            raise InputError("domain_sizes must hold a whole number for each vertex")
        shape = Shape(vertices, [tuple(edge) for edge in edges or ()], bool(record.get("directed")))
        return cls(shape, sizes, record.get("exact") is not False)


def _is_list(value: Any, least: int, most: int) -> bool:
    return isinstance(value, list | tuple) and least <= len(value) <= most


def _is_label(value: Any) -> bool:
    return value is None or isinstance(value, str)


def _is_whole(value: Any, below: int = 2**64) -> bool:
    return type(value) is int and 0 <= value < below


def _is_edge(edge: Any, size: int) -> bool:
    if not _is_list(edge, 3, 3):
        return False
    start, end, label = edge
    return _is_whole(start, size) and _is_whole(end, size) and start != end and _is_label(label)
