"""The canonical form of a pattern that may hold wildcards, and what its record says of it."""

import re
from typing import Any, NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.pattern.parse import ANY, Link, Template, Wanted
from asyncfsm.pattern.shape import Edge, Label, Shape
from asyncfsm.pattern.text import describe, label_text, write_text


class CanonicalTemplate(NamedTuple):
    template: Template
    orbits: list[int]  # for each vertex, the lowest that an automorphism maps it to


def canonical(template: Template) -> CanonicalTemplate:
    """Without wildcards, this is the order that `mine` gives the same pattern."""
    marked = _marked(template)
    labels = _codes([*marked.vertices, *(label for _, _, label in marked.edges)])
    positions, orbits = _native.canonical_order(
        [labels[label] for label in marked.vertices],
        [(start, end, labels[label]) for start, end, label in marked.edges],
        marked.directed,
    )
    order = sorted(range(len(positions)), key=positions.__getitem__)
    edges = []
    for start, end, label, has_arrow in template.edges:
        ends = positions[start], positions[end]
        start, end = ends if has_arrow else sorted(ends)
        edges.append(Link(start, end, label, has_arrow))
    edges.sort(key=lambda edge: (edge.start, edge.end, _order(_mark(edge.label)), edge.has_arrow))
    vertices = tuple(template.vertices[old] for old in order)
    names = tuple(template.names[old] for old in order)
    return CanonicalTemplate(Template(vertices, tuple(edges), names), orbits)


def describe_template(template: Template) -> dict[str, Any]:
    """The fields of a canonical template's record. Only `text` tells a wildcard from no label."""
    arrows = {edge.has_arrow for edge in template.edges}
    fields = describe(template.shape(True in arrows))
    labels = template.vertices, [edge.label for edge in template.edges]
    if len(arrows) > 1 or any(None in each and ANY in each for each in labels):
        fields["id"] = _marked(template).canonical().id()
    return fields | {"text": _text(template)}


def _mark(label: Wanted) -> Label:
    """Keeps the order of labels, and puts the wildcard next to the missing one."""
    return None if label is None else "" if label is ANY else f"={label}"


def _either(label: Wanted) -> str:
    return f"~{_mark(label)}"


def _marked(template: Template) -> Shape:
    """A plain shape with the same symmetries."""
    directed = any(edge.has_arrow for edge in template.edges)
    edges: list[Edge] = []
    for start, end, label, has_arrow in template.edges:
        if has_arrow or not directed:
            edges.append((start, end, _mark(label)))
        else:
            edges += (start, end, _either(label)), (end, start, _either(label))
    return Shape([*map(_mark, template.vertices)], edges, directed)


def _codes(labels: list[Label]) -> dict[Label, int]:
    ordered = sorted(set(labels), key=_order)
    return {label: code for code, label in enumerate(ordered)}


def _order(label: Label) -> tuple[bool, str]:
    return label is not None, label or ""


def _text(template: Template) -> str:
    """Write the shape with a number for each label, then spell each as it was asked for."""

    def spelled(label: Wanted) -> str:
        return "" if label is ANY else label_text(label, True)

    def restore(found: re.Match[str]) -> str:
        if found["vertex"]:
            return spelled(template.vertices[int(found["vertex"])])
        edge = template.edges[int(found["edge"])]
        link = f"-[{spelled(edge.label)}]-" if spelled(edge.label) else "--"
        return found["back"] + link + found["on"] if edge.has_arrow else link

    vertices = [f"v{at}" for at in range(len(template.vertices))]
    edges = [(edge.start, edge.end, f"e{at}") for at, edge in enumerate(template.edges)]
    numbered = write_text(Shape(vertices, edges, directed=True))
    return re.sub(
        r":v(?P<vertex>\d+)|(?P<back><?)-\[:e(?P<edge>\d+)\]-(?P<on>>?)", restore, numbered
    )
