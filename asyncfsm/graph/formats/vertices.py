"""Reads the table of vertex ids and labels that goes with an edge table."""

from collections.abc import Sequence

from asyncfsm.graph.draft import Draft
from asyncfsm.graph.formats import names
from asyncfsm.graph.formats.table import Table
from asyncfsm.graph.formats.table_layout import KeyColumns
from asyncfsm.graph.source import ReadError, Source, shown
from asyncfsm.query.read_options import ReadOptions


def read(source: Source, draft: Draft) -> None:
    builder = draft.builder
    key_columns = KeyColumns(lambda cells: _id_named(cells, draft.options), [0], builder.has_vertex)
    table = Table(source, draft, key_columns)
    vertex = _id_column(table, draft)
    label = table.label_column([vertex])
    has_colons = label is not None and label == names.neo4j_columns(table.header).get("labels")
    on_edges, example = builder.undeclared()
    for cells in table.rows():
        if not cells[vertex]:
            raise table.error("the vertex has no id")
        text = "" if label is None else cells[label]
        table.declare(cells[vertex], text.removeprefix(":") if has_colons else text)
    if example is not None and builder.undeclared()[0] == on_edges:
        ids = f"none of its ids is a vertex of the edges, such as {shown(example)}"
        raise ReadError(f"{ids}; choose their column with --id-column")
    draft.check_labelled("the vertex table")


def _id_named(cells: Sequence[str], options: ReadOptions) -> list[int] | None:
    for name in (options.id_column, options.label_column):
        if name and not name.isdigit() and (found := names.named(cells, name)):
            return found
    # A label may well be called "Group" or "Class", so a header needs more than such a name.
    if found := names.usual(cells, names.ID):
        is_header = found[0] == 0 or len(cells) > 2 or names.usual(cells, names.LABEL)
        return found[:1] if is_header else None
    return names.usual(cells, ["label", "labels", ":label"])[:1] or None


def _id_column(table: Table, draft: Draft) -> int:
    """Of the likely columns, the first whose values the edges use."""
    if (chosen := table.column("id_column")) is not None:
        return chosen
    first_named = next((at for at, name in enumerate(table.header) if name), 0)
    likely = [*names.usual(table.header, names.ID), first_named, 0]
    return max(likely, key=lambda at: any(map(draft.builder.has_vertex, table.layout.values(at))))
