"""The `estimate` query: the frequent patterns by sampling, each support with an interval."""

from dataclasses import dataclass

from asyncfsm.operations.mine import FrequencyQuery
from asyncfsm.query.fields import FieldError, Positive, Whole, option


@dataclass(frozen=True, kw_only=True)
class EstimateQuery(FrequencyQuery):
    op = "estimate"
    implementation = "asyncfsm.operations.estimate.estimation:Estimation"
    summary = "sample the frequent patterns, and predict the exact run"
    shell_examples = """
        asyncfsm estimate example -s 40 | jq -c '{text, support, interval}'
        asyncfsm estimate graph.lg -s 2% --max-vertices 5 --timeout 30 > /dev/null
    """

    confidence: float = option(
        0.95, Positive(below=1), "how often an interval holds the true support (0.95)", "P"
    )
    seed: int = option(0, Whole(0), "the same seed gives the same answer (0)", "N")

    def check_together(self) -> None:
        super().check_together()
        if self.min_support is None:
            raise FieldError("give {}", "min_support")
