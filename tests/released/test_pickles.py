"""Result objects that a release pickled still load, wherever their classes now live."""

import dataclasses
import json
import pickle

import pytest

import asyncfsm
from tests.released.objects import values_of
from tests.released.surface import RELEASES

PICKLES = [
    pytest.param(release / "pickles" / f"{name}.pickle", values, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, values in json.loads((release / "pickles.json").read_text()).items()
]


def class_named(name):
    if name != "Batch":
        return getattr(asyncfsm, name)
    with asyncfsm.Graph.from_arrays([0], [1]) as graph:
        return type(next(iter(asyncfsm.PartialEmbeddings(graph, "(a)--(b)"))))


@pytest.mark.parametrize(("path", "values"), PICKLES)
def test_a_pickle_loads_with_its_values(path, values):
    loaded = pickle.loads(path.read_bytes())
    assert isinstance(loaded, class_named(path.stem.partition("-")[0]))
    # This reads every field, so one that was added since must have been given a value.
    assert values_of(loaded).items() >= values.items()
    again = pickle.loads(pickle.dumps(loaded))
    assert values_of(again) == values_of(loaded)
    if dataclasses.is_dataclass(loaded):
        assert again == loaded
