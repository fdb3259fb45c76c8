"""What the kernel has counted about the columns of a batch of candidates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncfsm.kernel import _native

Numbers = NDArray[np.float64]


class ColumnCounts(NamedTuple):
    """Each field has an element for each column, in the order of kernel/mining/candidate_batch.hpp.

    A mass is a sum of weights. Under MNI every vertex weighs one, so masses and scores are counts.
    """

    words: Numbers  # the length of its bitset; zero for a vertex that shares another's column
    is_open: Numbers  # whether an exact verdict needs more searching in it
    inherited: Numbers  # the least size that a sub-pattern has for it
    population: Numbers  # its vertices before any search
    mass: Numbers
    possible: Numbers  # its vertices that are not refuted
    confirmed: Numbers
    possible_score: Numbers
    confirmed_score: Numbers
    drawn: Numbers  # the size of its sample
    drawn_mass: Numbers
    squares: Numbers  # the sum of the squared weights of the sample
    hits: Numbers  # the drawn vertices that have an embedding
    hit_mass: Numbers
    unknown_mass: Numbers  # of the drawn vertices whose search ran out of steps
    hit_searches: Numbers  # the hits that were not already confirmed
    hit_work: Numbers  # the steps that those took
    other_work: Numbers  # the steps for the rest of the sample

    @classmethod
    def of(cls, batch: _native.CandidateBatch) -> "ColumnCounts":
        """Indexed by candidate and pattern vertex."""
        return cls(*read_table(batch.counts()).reshape(-1, len(batch), batch.width))


def read_table(rows: bytes) -> Numbers:
    """The kernel's rows, as an array indexed by field and then by row."""
    return np.frombuffer(rows).reshape(-1, len(ColumnCounts._fields)).T.copy()
