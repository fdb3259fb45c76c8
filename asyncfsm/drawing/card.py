"""What is drawn of a result record. It is checked, since records come from files and clients."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeGuard

from asyncfsm.errors import InputError
from asyncfsm.pattern.shape import Shape
from asyncfsm.query.fields import MOST_VERTICES

MOST_EDGES = 2000


class Card(NamedTuple):
    shape: Shape
    domain_sizes: list[int] | None
    exact: bool  # False where the domain sizes are lower bounds
    headline: str  # the support or the count, in words
    text: str

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        vertices, edges = record.get("vertices"), record.get("edges")
        if not _is_list(vertices, 1, MOST_VERTICES) or not all(map(_is_label, vertices)):
            raise InputError(f"vertices must be a list of 1 to {MOST_VERTICES} labels")
        size, sizes = len(vertices), record.get("domain_sizes")
        if not _is_list(edges, 0, MOST_EDGES) or not all(_is_edge(edge, size) for edge in edges):
            raise InputError(f"edges must be a list of at most {MOST_EDGES} [from, to, label]")
        if sizes is not None and not (_is_list(sizes, size, size) and all(map(_is_whole, sizes))):
            raise InputError("domain_sizes must hold a whole number for each vertex")
        shape = Shape(vertices, [tuple(edge) for edge in edges], bool(record.get("directed")))
        exact = record.get("exact") is not False
        return cls(shape, sizes, exact, _headline(record), str(record.get("text", "")))


def _headline(record: Mapping[str, Any]) -> str:
    if record.get("count") is not None:
        return f"count {_number(record['count'])}"
    if "support" not in record:
        return ""
    bound = "≥ " if record.get("exact") is False else ""
    sign = "≈ " if "interval" in record else bound
    return f"support {sign}{_number(record['support'])}"


def _number(value: Any) -> str:
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 400:
        value = int(value)
    if isinstance(value, float):
        return f"{value:,.3f}".rstrip("0").rstrip(".")
    return f"{value:,}" if isinstance(value, int) else str(value)[:40]


def _is_list(value: Any, least: int, most: int) -> TypeGuard[list[Any]]:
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
