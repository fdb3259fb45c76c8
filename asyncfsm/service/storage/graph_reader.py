"""Reads a graph for the server, in a process of its own."""

import dataclasses
import hashlib
import os
import tempfile

from asyncfsm.graph.read import read_into
from asyncfsm.query.read_options import ReadOptions

GRAPH_FILE = "graph"


def read_graph_files(
    folder: str, sources: dict[str, tuple[str, str]], options: ReadOptions, room: int
) -> str:
    """Write the mapped file into `folder`, and return the digests of the input files.

    `sources` has a path and a file name for "graph" and for each option that is a file.
    """
    # Link each file under the name that the client knows, so that messages show no server path.
    os.chdir(tempfile.mkdtemp(prefix="sources-", dir=folder))
    names: dict[str, str] = {}
    for field, (path, name) in sources.items():
        if name == "-" or os.path.lexists(name):
            os.mkdir(f".{field}")
            name = os.path.join(f".{field}", name)
        os.symlink(path, name)
        names[field] = name
    digest = " ".join(file_digest(path) for path, _ in sources.values())
    graph = names.pop("graph")
    options = dataclasses.replace(options, **names)  # type: ignore[arg-type]
    read_into(graph, os.path.join(folder, GRAPH_FILE), options, room)
    return digest


def file_digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
