import random

import pytest

from asyncfsm.kernel import _native
from tests.operations.conftest import vectors  # noqa: F401


@pytest.mark.usefixtures("vectors")
def test_lists_intersect_like_sets():
    chance = random.Random(0)
    for _ in range(1500):
        start = chance.choice([0, 2**31 - 200, 2**32 - 2000])
        universe = range(start, start + chance.choice([300, 2000]))
        left, right = (chance.sample(universe, chance.choice([0, 1, 7, 16, 33, 290])) for _ in "lr")
        assert _native.intersect_lists(sorted(left), sorted(right)) == sorted({*left} & {*right})


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match="this CPU has no abacus"):
        _native.use_vectors("abacus")
