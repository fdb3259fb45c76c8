"""How to read a graph's file."""

import os
import re
from dataclasses import dataclass
from typing import Any, TypedDict

from asyncfsm.query.fields import Choice, FieldError, Fields, Switch, Text, Whole, option
from asyncfsm.query.file_formats import FORMATS

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_DISTANCE = r"^ *([0-9]{1,9}(?:\.[0-9]{0,9})?|\.[0-9]{1,9}) *(m|km|ft|mi) *$"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class FilePath(Text):
    """A path on the reader's own machine. A server must never take one from a request."""

    def check(self, value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise ValueError("a path")
        return os.fsdecode(value)


class ColumnName(Text):
    """A column's name, or its number counted from 1."""

    def check(self, value: Any) -> str:
        return super().check(value) if isinstance(value, str) else str(Whole(1).check(value))

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "integer"]}


class Distance(Text):
    def check(self, value: Any) -> str:
        if not isinstance(value, str) or not re.fullmatch(_DISTANCE, value):
            raise ValueError("a distance with its unit, such as 500m, 1.5km, 300ft or 2mi")
        return value

    def schema(self) -> dict[str, Any]:
        return {"type": "string", "pattern": _DISTANCE}


class Delimiter(Text):
    def check(self, value: Any) -> str:
        letter = _DELIMITER_NAMES.get(value, value) if isinstance(value, str) else ""
        if not re.fullmatch(r"[\t !$&'*+,/:;=@\\^|~]", letter):
            raise ValueError("tab, space or one sign such as , or ; or |")
        return letter


class Encoding(Text):
    def check(self, value: Any) -> str:
        try:
            "".encode(super().check(value))
            b"\n\0\0\0".decode(value, "ignore")
        except (LookupError, ValueError):
            raise ValueError("the name of an encoding, such as utf-8 or cp1251") from None
        return str(value)


def _column(holds: str) -> Any:
    return option(None, ColumnName(), f"the column of {holds}, by name or number", "NAME")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Fields):
    directed: bool = option(False, Switch(), "keep the direction of each edge")
    vertices: str | None = option(None, FilePath(), "a table of vertex ids and labels", "FILE")
    ignore_edge_labels: bool = option(False, Switch(), "read every edge as having no label")
    within: str | None = option(
        None, Distance(), "read a table of points, and join those this close (500m)", "DISTANCE"
    )
    source_column: str | None = _column("each edge's first vertex")
    target_column: str | None = _column("each edge's second vertex")
    edge_label_column: str | None = _column("edge labels")
    id_column: str | None = _column("vertex ids")
    label_column: str | None = _column("vertex labels")
    latitude_column: str | None = _column("latitudes")
    longitude_column: str | None = _column("longitudes")
    format: str | None = option(
        None, Choice(tuple(FORMATS)), "the file's format, if it is not recognised"
    )
    header: str | None = option(
        None, Choice(("yes", "no")), "whether a table's first row names its columns, if unclear"
    )
    delimiter: str | None = option(
        None, Delimiter(), "what separates a table's cells: a sign, tab or space", "SIGN"
    )
    encoding: str | None = option(None, Encoding(), "the text's encoding, if not UTF-8", "NAME")

    def check_together(self) -> None:
        if self.ignore_edge_labels and self.edge_label_column:
            raise FieldError("{} cannot go with {}", "edge_label_column", "ignore_edge_labels")
        for name in ("directed", "vertices", "source_column", "target_column", "edge_label_column"):
            if self.within and getattr(self, name):
                raise FieldError("{} makes the edges, so it cannot go with {}", "within", name)
        for name in ("latitude_column", "longitude_column"):
            if getattr(self, name) and not self.within:
                raise FieldError("{} needs {} to say which points to join", name, "within")


class ReadKeywords(TypedDict, total=False):
    """The fields of `ReadOptions` as Python keywords. None leaves a field at its default."""

    directed: bool | None
    vertices: str | os.PathLike[str] | None
    ignore_edge_labels: bool | None
    within: str | None
    source_column: str | int | None
    target_column: str | int | None
    edge_label_column: str | int | None
    id_column: str | int | None
    label_column: str | int | None
    latitude_column: str | int | None
    longitude_column: str | int | None
    format: str | None
    header: str | None
    delimiter: str | None
    encoding: str | None


def metres(distance: str) -> float:
    number, unit = re.findall(_DISTANCE, distance)[0]
    return float(number) * _METRES[unit]
