"""The operations, by the name of their command and request. Each is imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asyncfsm.query.fields import Query

if TYPE_CHECKING:
    from asyncfsm.engine.operation import Operation
    from asyncfsm.graph.file import GraphFile

# op: (its Query, its Operation)
OPERATIONS = {
    "mine": ("asyncfsm.query.mine.MineQuery", "asyncfsm.mining.mine.Mining"),
    "estimate": ("asyncfsm.query.estimate.EstimateQuery", "asyncfsm.mining.estimate.Estimation"),
    "match": ("asyncfsm.query.match.MatchQuery", "asyncfsm.mining.match.Matching"),
    "info": ("asyncfsm.query.info.InfoQuery", "asyncfsm.mining.info.Info"),
    "count": ("asyncfsm.query.count.CountQuery", "asyncfsm.counting.count.Counting"),
}


def query_class(op: str) -> type[Query]:
    found: type[Query] = _load(OPERATIONS[op][0])
    return found


def operation_module(op: str) -> str:
    return OPERATIONS[op][1].rpartition(".")[0]


def make_operation(graph: "GraphFile", query: Query) -> "Operation":
    operation: Operation = _load(OPERATIONS[query.op][1])(graph, query)
    return operation


def _load(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)
