"""The registry of file formats: the name that `--format` takes, and the module that reads it.

It lies here because requests are validated below `graph/`. `graph/formats/__init__.py` says what
each module defines. After a change, `python protocol/generate.py` updates the request schemas.
"""

FORMATS = {
    "lg": "asyncfsm.graph.formats.lg",
    "table": "asyncfsm.graph.formats.edges",
    "graphml": "asyncfsm.graph.formats.graphml",
}
