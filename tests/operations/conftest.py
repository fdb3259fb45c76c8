from functools import cache
from itertools import count

import pytest

import asyncfsm
from asyncfsm.kernel import _native
from asyncfsm.operations.mine import settings
from tests.operations.inline import run_inline
from tests.operations.mine import brute


@cache
def small_case(seed):
    sample = brute.small_graph(seed)
    return sample, brute.all_patterns(sample)


@pytest.fixture
def load(tmp_path):
    def load(sample, shuffle=None):
        path = sample.write(tmp_path / "sample.lg", shuffle)
        return asyncfsm.read_graph(path, directed=sample.directed)

    return load


@pytest.fixture
def mine(tmp_path):
    folders = (tmp_path / f"job{number}" for number in count())

    def mine(graph, query, **settings):
        (folder := next(folders)).mkdir()
        return run_inline(graph, folder, query, **settings)

    return mine


@pytest.fixture
def impatient(monkeypatch):
    """Every search is postponed and split, given slices of no length too."""
    monkeypatch.setattr(settings, "EFFORTS", settings.Efforts(plain=0, patient=1, longest_round=10))


@pytest.fixture(params=_native.supported_vectors())
def vectors(request):
    before = _native.vectors_in_use()
    _native.use_vectors(request.param)
    yield
    _native.use_vectors(before)
