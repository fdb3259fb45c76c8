"""The measures of support, as the Python side needs to know them.

A measure scores a domain, and a pattern's support is the least score among its domains. The scoring
itself is in kernel/domains/measures.cpp, under the same name.
"""

import math
from typing import NamedTuple

from asyncfsm.query.fields import Choice


class Measure(NamedTuple):
    summary: str
    is_whole: bool  # whether every support is a whole number
    has_weights: bool = False  # a table for each pair of adjacent labels, which takes memory

    def least_support(self, vertex_count: int) -> float:
        """At most the support of any pattern that has an embedding."""
        return 1 if self.is_whole else 1 / (vertex_count + 1)

    def floor(self, support: float) -> float:
        return math.floor(support) if self.is_whole else support


MNI = "mni"
MEASURES = {
    MNI: Measure("smallest domain size (default)", is_whole=True),
    "fraction": Measure("Fraction-Score", is_whole=False, has_weights=True),
}
MEASURE = Choice(tuple(MEASURES))
MEASURE_HELP = ", or ".join(measure.summary for measure in MEASURES.values())
