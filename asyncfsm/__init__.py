"""Exact frequent subgraph mining in one large labelled graph."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asyncfsm.api.calls import count, estimate, info, match, mine, stream
    from asyncfsm.api.result_types import Count, Embedding, Estimate, GraphInfo, Pattern
    from asyncfsm.errors import Error, InputError, LimitError
    from asyncfsm.graph.graph import Graph
    from asyncfsm.graph.read import read_graph
    from asyncfsm.operations.count.partial_embeddings import PartialEmbeddings
    from asyncfsm.service.client import connect

__all__ = [
    "Count",
    "Embedding",
    "Error",
    "Estimate",
    "Graph",
    "GraphInfo",
    "InputError",
    "LimitError",
    "PartialEmbeddings",
    "Pattern",
    "connect",
    "count",
    "estimate",
    "info",
    "match",
    "mine",
    "read_graph",
    "stream",
]

# Each name is imported when first used: the command line and every worker pass through here.
_MODULES = {
    "Count": "api.result_types",
    "Embedding": "api.result_types",
    "Error": "errors",
    "Estimate": "api.result_types",
    "Graph": "graph.graph",
    "GraphInfo": "api.result_types",
    "InputError": "errors",
    "LimitError": "errors",
    "PartialEmbeddings": "operations.count.partial_embeddings",
    "Pattern": "api.result_types",
    "count": "api.calls",
    "info": "api.calls",
    "estimate": "api.calls",
    "match": "api.calls",
    "connect": "service.client",
    "mine": "api.calls",
    "read_graph": "graph.read",
    "stream": "api.calls",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'asyncfsm' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"asyncfsm.{_MODULES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return __all__
