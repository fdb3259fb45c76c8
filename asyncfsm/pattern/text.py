"""Writes a pattern in Cypher's path syntax."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from itertools import starmap
from string import ascii_lowercase
from typing import Any, NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.pattern.label_cache import label_cache
from asyncfsm.pattern.shape import Label, Shape

# Cypher's label expression for "has no label". A bare `(a)` would match any label.
NO_LABEL = "!%"
PATH_START = ", "  # leads the first step of every path, and is dropped from the whole text
VERTEX_NAMES = [*ascii_lowercase, *(f"a{letter}" for letter in ascii_lowercase)]

SpelledEdge = tuple[str, bool]  # its `label_text`, and whether it has an arrow

# The Unicode categories that every Cypher allows in a bare name. `\w` would let in ² and ½ too.
_IN_NAMES = {"Lu", "Ll", "Lt", "Lm", "Lo", "Nl", "Nd"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_UNPRINTABLE = re.compile(_CONTROL.pattern + r"|\\(?=u)")


class MixedLabels(NamedTuple):
    """Whether the graph mixes labelled and unlabelled vertices, and edges.

    Only then does a missing label need spelling out to keep its meaning.
    """

    vertices: bool = False
    edges: bool = False


NOT_MIXED = MixedLabels()


def describe(shape: Shape, mixed: MixedLabels = NOT_MIXED) -> dict[str, Any]:
    """The fields that every record about a canonical shape has, `id` first."""
    return shape_fields(shape, write_text(shape, mixed))


def shape_fields(shape: Shape, text: str) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "id": shape.id(),
        "vertices": shape.vertices,
        "edges": shape.edges,
        "text": text,
    }
    if shape.directed:
        fields["directed"] = True
    return fields


def write_text(shape: Shape, mixed: MixedLabels = NOT_MIXED) -> str:
    """The shape as paths. Vertex 0 is `a`, vertex 1 is `b`, and so on.

    >>> write_text(Shape(["City", "Person"], [(1, 0, "lives in")], directed=True))
    '(a:City)<-[:`lives in`]-(b:Person)'
    """
    return write_paths(shape.vertices, shape.edges, step_writer(shape.directed, mixed))


@label_cache(256)
def label_text(label: Label, spell_missing: bool) -> str:
    """A label with its colon, in backticks where it needs them.

    Neo4j has no label that is empty or holds a zero byte, so such a one is written as a property.
    """
    if label is None:
        return f":{NO_LABEL}" if spell_missing else ""
    if label.isidentifier() and (label.isascii() or all(map(_fits_name, set(label)))):
        return f":{label}"
    if not label or "\0" in label:
        quoted = label.replace("\\", "\\\\").replace("'", "\\'")
        return f" {{label: '{_CONTROL.sub(_escape, quoted)}'}}"
    return ":`" + _UNPRINTABLE.sub(_escape, label).replace("`", "``") + "`"


def _fits_name(letter: str) -> bool:
    return letter == "_" or (letter <= "\uffff" and unicodedata.category(letter) in _IN_NAMES)


def _escape(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"


@cache
def step_writer(directed: bool, mixed: MixedLabels) -> Callable[..., str]:
    """Few mined patterns have the same edges, but all are made of the same few steps."""

    @label_cache(2048)
    def write(way: int, edge: Label, vertex: int, *label: Label) -> str:
        spelled = [label_text(each, mixed.vertices) for each in label]
        return step_text(way, (label_text(edge, mixed.edges), directed), vertex, *spelled)

    return write


def step_text(way: int, edge: SpelledEdge, vertex: int, label: str = "") -> str:
    """One of the kernel's `path_steps`, whose labels have been through `label_text`."""
    node = f"({VERTEX_NAMES[vertex]}{label})"
    if not way:
        return PATH_START + node
    inside, has_arrow = edge
    line = f"-[{inside.lstrip()}]-" if inside else "--"
    if has_arrow:
        line = f"{line}>" if way > 0 else f"<{line}"
    return line + node


def write_paths(
    labels: Sequence[object], edges: Sequence[tuple[int, int, object]], step: Callable[..., str]
) -> str:
    return "".join(starmap(step, _native.path_steps(labels, edges))).removeprefix(PATH_START)
