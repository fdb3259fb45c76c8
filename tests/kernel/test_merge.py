import random

import pytest

from asyncfsm.kernel import _native
from tests.operations.conftest import vectors  # noqa: F401


@pytest.mark.usefixtures("vectors")
def test_merging_lists_finds_their_common_elements():
    chance = random.Random(0)
    for _ in range(2000):
        low, span = chance.choice([(0, 70), (0, 500), (2**31 - 50, 100), (2**32 - 90, 90)])
        values = range(low, low + span)
        left, right = (sorted(chance.sample(values, chance.randrange(70))) for _ in range(2))
        assert _native.merge_lists(left, right) == sorted(set(left) & set(right))
