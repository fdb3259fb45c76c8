"""Imports run one way only, as docs/architecture.md lays out."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "asyncfsm"

# From the bottom up: each may import only those before it.
LAYERS = [
    *("errors", "lazy", "descriptors"),
    *("kernel", "query", "pattern", "graph", "runtime", "operations", "drawing"),
    *("api", "service", "cli", "results", "counting", "__main__", "__init__"),
]
# What lies below these is still none of their business.
MAY_NOT_IMPORT = {
    "query": {"kernel"},
    "runtime": {"kernel", "pattern"},
    "drawing": {"kernel", "graph", "runtime", "operations"},
    "service": {"kernel"},
    "cli": {"kernel"},
}


def imported_layers(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("asyncfsm.")}


def test_every_import_goes_downwards():
    paths = list(PACKAGE.rglob("*.py"))
    assert paths
    for path in paths:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - MAY_NOT_IMPORT.get(layer, set())
        assert imported_layers(path.read_text()) <= allowed, path


def test_the_check_sees_every_form_of_import():
    source = (
        "import asyncfsm.cli\nfrom asyncfsm import jobs\ndef f():\n from asyncfsm.graph.x import y"
    )
    assert imported_layers(source) == {"cli", "jobs", "graph"}
