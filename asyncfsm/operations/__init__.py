"""The registry of operations. Each is a folder whose `__init__.py` declares its query."""

from pkgutil import resolve_name

from asyncfsm.query.fields import Query

# By the name of the command, the request and the Python call. Each is imported when first used.
OPERATIONS = {
    "mine": "asyncfsm.operations.mine:MineQuery",
    "estimate": "asyncfsm.operations.estimate:EstimateQuery",
    "match": "asyncfsm.operations.match:MatchQuery",
    "info": "asyncfsm.operations.info:InfoQuery",
    "count": "asyncfsm.operations.count:CountQuery",
}


def query_class(op: str) -> type[Query]:
    found: type[Query] = resolve_name(OPERATIONS[op])
    return found


def operation_module(op: str) -> str:
    return query_class(op).implementation.partition(":")[0]
