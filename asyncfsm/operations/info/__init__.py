"""The `info` query: a graph's size, labels and degrees."""

from dataclasses import dataclass

from asyncfsm.query.fields import Query


@dataclass(frozen=True, kw_only=True)
class InfoQuery(Query):
    op = "info"
    implementation = "asyncfsm.operations.info.summary:Info"
    summary = "describe a graph, and suggest thresholds"
    shell_examples = """
        asyncfsm info example | jq
        asyncfsm info edges.csv --vertices nodes.csv --label-column kind | jq .thresholds
    """
    result_noun = None
