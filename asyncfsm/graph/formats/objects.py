"""Reads graphs that are already in Python: NetworkX graphs, arrays and data-frame columns."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, repeat
from numbers import Real
from typing import Any

from asyncfsm.errors import InputError, printable
from asyncfsm.graph.draft import Draft
from asyncfsm.graph.formats.names import listed
from asyncfsm.graph.source import shown
from asyncfsm.kernel import _native
from asyncfsm.query.read_options import ReadOptions

Values = Collection[Any]
_CHUNK = 1 << 16


def draft_networkx(graph: Any, label: str | None, edge_label: str | None) -> Draft:
    if not hasattr(graph, "is_directed") or not hasattr(graph, "nodes"):
        raise TypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    draft = Draft(ReadOptions(directed=graph.is_directed()))
    builder = draft.builder
    ids = {node: _text(node) or str(node) for node in graph}
    with _as_input_errors():
        for node, attributes in graph.nodes(data=True):
            if builder.has_vertex(ids[node]):
                raise InputError(f"two nodes are both {shown(ids[node])} as text")
            builder.declare(ids[node], _text(attributes.get(label)))
        for start, end, attributes in graph.edges(data=True):
            builder.add_edge(ids[start], ids[end], _text(attributes.get(edge_label)))
    for argument, name, items, found in (
        ("label", label, graph.nodes, builder.label_count),
        ("edge_label", edge_label, graph.edges, builder.edge_label_count),
    ):
        if name is not None and not found and len(items):
            known = sorted({str(key) for *_, attributes in items(data=True) for key in attributes})
            if name != "label" and name not in known:
                has = f"there are {listed(known)}" if known else "there are none"
                raise InputError(f"{argument}={name!r} names no attribute; {has}")
            if known and argument == "label":
                draft.notes.append(f"vertices have no labels; label= takes one of {listed(known)}")
    return draft


def draft_arrays(
    sources: Values,
    targets: Values,
    edge_labels: Values | None,
    vertex_ids: Values | None,
    vertex_labels: Values | None,
    directed: bool,
) -> Draft:
    if vertex_labels is not None and vertex_ids is None:
        if isinstance(vertex_labels, Mapping):
            vertex_ids, vertex_labels = list(vertex_labels), list(vertex_labels.values())
        else:
            is_series = hasattr(vertex_labels, "iloc")
            vertex_ids = vertex_labels.index if is_series else range(len(vertex_labels))  # type: ignore[attr-defined]
    _check_lengths(sources=sources, targets=targets, edge_labels=edge_labels)
    _check_lengths(vertex_ids=vertex_ids, vertex_labels=vertex_labels)
    draft = Draft(ReadOptions(directed=directed))
    builder = draft.builder
    with _as_input_errors():
        ends = _ids(sources, "sources"), _ids(targets, "targets")
        for start, end, label in zip(*ends, _texts(edge_labels), strict=False):
            builder.add_edge(start, end, label)
        if vertex_ids is not None:
            on_edges, example = builder.undeclared()
            ids = _ids(vertex_ids, "vertex_ids")
            for vertex, label in zip(ids, _texts(vertex_labels), strict=False):
                builder.declare(vertex, label)
            if example is not None and builder.undeclared()[0] == on_edges:
                ends_are = f"a vertex of the edges, such as {shown(example)}"
                raise InputError(f"none of the vertex_ids is {ends_are}")
            draft.check_labelled("vertex_ids")
    return draft


def _check_lengths(**arrays: Values | None) -> None:
    lengths = {}
    for name, values in arrays.items():
        if values is not None:
            is_flat = getattr(values, "ndim", 1) == 1 and hasattr(values, "__len__")
            if isinstance(values, str | bytes | Mapping) or not is_flat:
                raise InputError(f"{name} must be a list, an array of one dimension or a column")
            lengths[name] = len(values)
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise InputError(f"the lengths differ: {found}")


def _ids(values: Values, name: str) -> Iterator[str]:
    for at, text in enumerate(_texts(values)):
        if text is None:
            raise InputError(f"{name} has no vertex at position {at:,}")
        yield text


def _texts(values: Any) -> Iterator[str | None]:
    if values is None:
        return repeat(None)
    if not hasattr(values, "tolist"):
        return map(_text, values)
    rows = getattr(values, "iloc", values)  # by position, whatever a series' index
    chunks = (rows[start : start + _CHUNK].tolist() for start in range(0, len(values), _CHUNK))
    return map(_text, chain.from_iterable(chunks))


def _text(value: Any) -> str | None:
    if type(value) in (str, int):
        return str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, Real) and not isinstance(value, bool):
        if value != value:
            return None
        # One missing value turns a whole column of integers into floats.
        if float(value).is_integer():
            return str(int(value))  # type: ignore[call-overload]
    return str(value)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except _native.BadInput as error:
        raise InputError(printable(str(error))) from None
