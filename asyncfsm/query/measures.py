"""The measures of support, as the Python side needs to know them.

A measure scores a domain, and a pattern's support is the least score among its domains. The scoring
itself is in kernel/domains/measures.cpp, under the same name.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from asyncfsm.query.fields import Choice, option


class Measure(NamedTuple):
    summary: str
    is_whole: bool  # whether every support is a whole number
    # For a graph of so many vertices, at most the support of any pattern that has an embedding.
    least_support: Callable[[int], float]
    has_weights: bool = False  # a table for each pair of adjacent labels, which takes memory

    def floor(self, support: float) -> float:
        return math.floor(support) if self.is_whole else support


MNI = "mni"
MEASURES = {
    MNI: Measure("smallest domain size (default)", is_whole=True, least_support=lambda _: 1),
    "fraction": Measure(
        "Fraction-Score",
        is_whole=False,
        least_support=lambda vertices: 1 / (vertices + 1),
        has_weights=True,
    ),
}


def measure_option() -> Any:
    """The `measure` field of a query."""
    summaries = ", or ".join(measure.summary for measure in MEASURES.values())
    return option(MNI, Choice(tuple(MEASURES)), summaries)
