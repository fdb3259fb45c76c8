"""Exact frequent subgraph mining in one large labelled graph."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asyncfsm.calls import count, estimate, info, match, mine, stream
    from asyncfsm.counting.partial import PartialEmbeddings
    from asyncfsm.errors import Error, InputError, LimitError
    from asyncfsm.graph.graph import Graph
    from asyncfsm.graph.read import read_graph
    from asyncfsm.results import Count, Embedding, Estimate, GraphInfo, Pattern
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
    "Count": "results",
    "Embedding": "results",
    "Error": "errors",
    "Estimate": "results",
    "Graph": "graph.graph",
    "GraphInfo": "results",
    "InputError": "errors",
    "LimitError": "errors",
    "PartialEmbeddings": "counting.partial",
    "Pattern": "results",
    "count": "calls",
    "info": "calls",
    "estimate": "calls",
    "match": "calls",
    "connect": "service.client",
    "mine": "calls",
    "read_graph": "graph.read",
    "stream": "calls",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'asyncfsm' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"asyncfsm.{_MODULES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return __all__
