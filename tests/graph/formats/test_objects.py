import gc
import os
import signal
import subprocess
import sys
import tempfile

import networkx
import numpy
import pandas
import pytest

from asyncfsm import Graph, InputError
from asyncfsm.graph.graph import file_of
from tests.graph import samples
from tests.graph.contents import contents


def test_networkx_keeps_direction_and_parallel_edges():
    source = networkx.MultiDiGraph()
    source.add_nodes_from([(1, {"kind": "A"}), ((0, 1), {"kind": 7}), "alone"])
    source.add_edges_from([(1, (0, 1), {"label": "x"}), (1, (0, 1)), (1, (0, 1)), (1, 1)])
    graph = Graph.from_networkx(source, label="kind")
    assert contents(graph) == (
        {"1": "A", "(0, 1)": "7", "alone": None},
        {("1", "(0, 1)", "x"), ("1", "(0, 1)", None)},
    )
    assert graph.notes == ["collapsed 1 repeated edge and dropped 1 self-loop"]
    with pytest.raises(InputError, match="label='knid' names no attribute; there are 'kind'"):
        Graph.from_networkx(source, label="knid")
    with pytest.raises(InputError, match="both '1' as text"):
        Graph.from_networkx(networkx.Graph([(1, "1")]))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_data_frame_columns(dtype):
    edges = pandas.DataFrame(list(samples.EDGES), index=[7, 5, 3, 1]).astype(
        {0: int, 1: float, 2: dtype}
    )
    labels = pandas.Series(samples.LABELS, dtype=dtype)
    for vertices in (
        {"vertex_labels": labels},
        {"vertex_labels": samples.LABELS},
        {"vertex_ids": numpy.array([1, 2, 3, 10]), "vertex_labels": labels.to_numpy()},
    ):
        graph = Graph.from_arrays(edges[0], edges[1], edge_labels=edges[2], **vertices)
        assert contents(graph) == (samples.LABELS, samples.EDGES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"targets": [1]}, "sources has 2, targets has 1"),
        ({"targets": [1, float("nan")]}, "targets has no vertex at position 1"),
        ({"targets": numpy.zeros((2, 2))}, "one dimension"),
        ({"vertex_ids": [0, 0], "vertex_labels": ["A", "B"]}, "two labels"),
        ({"vertex_labels": {"a": "A"}}, "none of the vertex_ids"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph.from_arrays(**{"sources": [0, 1], "targets": [1, 2]} | arguments)


@pytest.mark.parametrize("has_unnamed_files", [True, False])
def test_the_file_lasts_as_long_as_it_is_needed(has_unnamed_files, read, monkeypatch, tmp_path):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    if not has_unnamed_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(InputError):
        read("")
    with Graph.from_arrays([0], [1]) as graph:
        file = file_of(graph)
    with pytest.raises(InputError, match="closed"):
        file_of(graph)
    assert os.path.exists(path := file.path)
    del file
    gc.collect()
    assert not os.path.exists(path)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("stop", [signal.SIGINT, *[signal.SIGKILL] * (sys.platform == "linux")])
def test_a_stopped_script_leaves_nothing(stop, tmp_path):
    script = "import asyncfsm, os; print(g := asyncfsm.Graph.from_arrays([0], [1]), flush=True)"
    script += f"; os.kill(os.getpid(), {stop:d})"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert b"2 vertices" in done.stdout
    assert not list(tmp_path.iterdir())
