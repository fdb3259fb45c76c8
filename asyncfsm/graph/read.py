"""Reads a graph from a file."""

import os
from typing import Any

from asyncfsm.errors import InputError
from asyncfsm.graph.file import GraphFile, StrPath
from asyncfsm.graph.graph import Graph, temporary_graph
from asyncfsm.kernel import _native
from asyncfsm.query.reading import ReadOptions


def read_graph(path: StrPath, **options: Any) -> Graph:
    """Read a graph from a file, or from standard input if `path` is "-"."""
    checked = ReadOptions.from_fields(options)
    return temporary_graph(graph_name(path), lambda target: read_into(path, target, checked))


def graph_name(path: StrPath) -> str:
    """The file's name without its extension."""
    name = os.path.basename(path).removesuffix(".gz")
    return "stdin" if os.fspath(path) == "-" else os.path.splitext(name)[0]


def read_into(path: StrPath, target: StrPath, options: ReadOptions) -> GraphFile:
    """Read a graph and write it as the mapped file `target`, which the caller owns."""
    builder = _native.Builder(options.directed, options.ignore_edge_labels)
    reader = _native.LgReader(builder)
    try:
        with open(path, "rb") as file:
            reader.feed(file.read(), 1)
        reader.finish()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except _native.BadInput as error:
        raise InputError(f"{path}: {error}") from None
    builder.write(os.fsencode(target), "")
    return GraphFile(target)
