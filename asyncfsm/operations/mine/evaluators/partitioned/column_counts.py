"""What the kernel has counted about the columns of a batch of candidates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asyncfsm.kernel import _native

Numbers = NDArray[np.float64]


class ColumnCounts(NamedTuple):
    """An element for each column in each field, ordered as in kernel/mining/candidate_batch.hpp."""

    words: Numbers  # the length of its bitset; zero for a vertex that shares another's column
    is_open: Numbers  # whether an exact verdict needs more searching in it
    possible: Numbers  # its vertices that are not refuted
    possible_score: Numbers
    confirmed_score: Numbers

    @classmethod
    def of(cls, batch: _native.CandidateBatch) -> "ColumnCounts":
        """Indexed by candidate and pattern vertex."""
        table = np.frombuffer(batch.counts()).reshape(len(batch), batch.width, len(cls._fields))
        return cls(*table.transpose(2, 0, 1))
