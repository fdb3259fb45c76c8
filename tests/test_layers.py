"""Imports run one way only, as docs/architecture.md lays out."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "asyncfsm"

BASE = {"errors", "query"}
CORE = BASE | {"kernel", "graph", "pattern", "engine"}
OPERATIONS = CORE | {"mining", "counting"}
PIPELINE = OPERATIONS | {"cluster", "jobs", "drawing", "results"}
MAY_IMPORT = {
    "errors": set(),
    "kernel": set(),
    "query": {"errors"},
    "graph": BASE | {"kernel"},
    "pattern": BASE | {"kernel"},
    "drawing": BASE | {"pattern"},
    "results": BASE | {"drawing"},
    "engine": BASE | {"graph"},
    "mining": CORE,
    "counting": CORE,
    "cluster": OPERATIONS,
    "jobs": OPERATIONS | {"cluster"},
    "calls": PIPELINE,
    "service": PIPELINE,
    "cli": PIPELINE | {"service"},
    "__main__": {"cli"},
    "__init__": PIPELINE | {"calls", "service"},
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
        assert imported_layers(path.read_text()) <= MAY_IMPORT[layer] | {layer}, path


def test_the_check_sees_every_form_of_import():
    source = (
        "import asyncfsm.cli\nfrom asyncfsm import jobs\ndef f():\n from asyncfsm.graph.x import y"
    )
    assert imported_layers(source) == {"cli", "jobs", "graph"}
