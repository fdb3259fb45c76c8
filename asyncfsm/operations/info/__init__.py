"""The `info` query."""

from dataclasses import dataclass

from asyncfsm.query.fields import Query


@dataclass(frozen=True, kw_only=True)
class InfoQuery(Query):
    op = "info"
    implementation = "asyncfsm.operations.info.summary:Info"
