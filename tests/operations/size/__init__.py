"""The query of an operation that only the tests register."""

from dataclasses import dataclass

from asyncfsm.query.fields import Query, Whole, option


@dataclass(frozen=True, kw_only=True)
class SizeQuery(Query):
    op = "size"
    implementation = "tests.operations.size.sizing:Sizing"
    summary = "multiply the number of vertices"
    shell_examples = "asyncfsm size example --times 2"
    result_noun = "size"

    times: int = option(1, Whole(1), "the factor", "N")
