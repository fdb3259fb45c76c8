"""How to read a graph's file."""

import os
from dataclasses import dataclass
from typing import Any

from asyncfsm.query.fields import Fields, Switch, Text, option


class File(Text):
    """A path on the reader's own machine. A server must never take one from a request."""

    def check(self, value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise ValueError("a path")
        return os.fsdecode(value)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Fields):
    directed: bool = option(False, Switch(), "keep the direction of each edge")
    vertices: str | None = option(None, File(), "a table of vertex ids and labels", "FILE")
    ignore_edge_labels: bool = option(False, Switch(), "read every edge as having no label")
