"""Finds a table's columns by their names. Each list of usual names has the best first."""

import re
from collections.abc import Iterable, Sequence

from asyncfsm.graph.source import ReadError, shown

ENDS = (
    (":startid", ":endid"),
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("start", "end"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("subject", "object"),
    ("head", "tail"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("u", "v"),
)
EDGE_LABEL = (
    *(":type", "edgelabel", "edgetype", "label", "type", "relation", "relationship", "rel"),
    *("relationtype", "relationshiptype", "reltype", "kind", "predicate", "interaction"),
)
ID = (":id", "id", "nodeid", "vertexid", "node", "vertex", "key", "name")
LABEL = (
    *(":label", "labels", "label", "nodelabel", "vertexlabel", "type", "nodetype", "vertextype"),
    *("category", "class", "kind", "group", "modularityclass"),
)
LATITUDE = ("latitude", "lat", "decimallatitude")
LONGITUDE = ("longitude", "lon", "lng", "long", "decimallongitude")


def plain(name: str) -> str:
    """A name without case, punctuation or units. Neo4j's `movie:ID(Film)` becomes `:id`."""
    name = re.sub(r"\(.*\)|\[.*\]", "", name[:200]).casefold()
    name, colon, role = name.partition(":")
    if role.strip() in ("id", "label", "type", "start_id", "end_id"):
        return colon + role.strip().replace("_", "")
    return re.sub(r"[\W_]", "", name)


def usual(header: Sequence[str], names: Iterable[str]) -> list[int]:
    """The columns that have one of these names, best first."""
    found = [plain(name) for name in header]
    return [at for name in names for at, other in enumerate(found) if other == name]


def neo4j_columns(header: Sequence[str]) -> dict[str, int]:
    """Neo4j's `_id`, `_labels`, `_start`, `_end` and `_type`, among properties of any name."""
    return {name[1:].lower(): at for at, name in enumerate(header) if name.startswith("_")}


def usual_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns of an edge's two vertices: `source` and `target`, or `id_1` and `id_2`."""
    if {"start", "end"} <= (own := neo4j_columns(header)).keys():
        return own["start"], own["end"]
    places = {plain(name): at for at, name in reversed(list(enumerate(header)))}
    for ends in ENDS:
        for suffix in ("", "id", "node", "nodeid", "vertex", "name"):
            start, end = (places.get(name + suffix, places.get(suffix + name)) for name in ends)
            if start is not None and end is not None:
                return start, end
    for at, name in enumerate(header):
        stem = re.fullmatch(r"(?i)([^\W\d]{2,}\W?)1|([^\W\d]{2,}[\W_])a", name[:200])
        if stem and (twin := plain(stem[1] + "2" if stem[1] else stem[2] + "b")) in places:
            return at, places[twin]
    return None


def named(header: Sequence[str], name: str) -> list[int]:
    """The columns that the user may mean by `name`."""
    exact = [at for at, other in enumerate(header) if other == name.strip()]
    return exact or (usual(header, [plain(name)]) if plain(name) else [])


def chosen(header: Sequence[str], width: int, name: str, flag: str) -> int:
    """The column that an option gives by name or by number."""
    if len(found := named(header, name)) > 1:
        raise ReadError(f"several columns are called {shown(name)}; give {flag} a number")
    if found:
        return found[0]
    if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= width:
        return int(name) - 1
    has = f"the columns are {listed(header)}" if header else f"give a number from 1 to {width}"
    raise ReadError(f"{flag} names no column: {shown(name)}; {has}")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(map(shown, names[:12])) + more


def best_label(candidates: Sequence[Sequence[str | None]]) -> int:
    """The first column whose values repeat, as labels do. Gephi's `Label` holds unique names."""
    filled = [[value for value in values if value] for values in candidates]
    ranks = [(len(set(values)) == len(values), not values) for values in filled]
    return ranks.index(min(ranks))
