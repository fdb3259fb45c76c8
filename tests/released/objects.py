"""One result object of each kind, and its values in a form that JSON can hold."""

import dataclasses

import pytest

import asyncfsm
from tests.released.samples import PATH, RESOURCES


def result_objects(files):
    """Each under the name of its class, with a suffix where there are two of a class."""
    with asyncfsm.read_graph(files / "stars.lg") as graph:
        options = {"induced": True, "domains": True, "embeddings": 1}
        matched, embedding = asyncfsm.match(graph, PATH, **options, **RESOURCES)
        [mined] = asyncfsm.mine(graph, top=1, examples=2, domains=True, **RESOURCES)
        options = {"pattern": PATH, "same_label": "a,c", "different_labels": "a,b"}
        [count] = asyncfsm.count(graph, **options, **RESOURCES)
        [plan] = asyncfsm.count(graph, cycle=4, explain=True, **RESOURCES)
        estimates = asyncfsm.estimate(graph, min_support=3, max_edges=1, **RESOURCES)
        with pytest.raises(asyncfsm.InputError) as unread:
            asyncfsm.read_graph("no-such-file.lg")
        return {
            "Pattern": mined,
            "Pattern-matched": matched,
            "Embedding": embedding,
            "GraphInfo": asyncfsm.info(graph, **RESOURCES),
            "Count": count,
            "Count-explained": plan,
            "Estimate": min(estimates, key=lambda estimate: estimate.id),
            "Batch": next(iter(asyncfsm.PartialEmbeddings(graph, PATH))),
            "Error": asyncfsm.Error("the disk is full", "disk_full"),
            "InputError": unread.value,
            "LimitError": asyncfsm.LimitError("stopped at the timeout", "timeout"),
        }


def values_of(result):
    """The repr of each attribute, which tells a tuple from a list and 3 from 3.0."""
    if isinstance(result, Exception):
        values = {"args": result.args, "code": result.code}
    elif isinstance(result, tuple):
        part, *arrays = result
        vertices, completions = ((array.dtype.name, array.tolist()) for array in arrays)
        values = {"part": part, "vertices": vertices, "completions": completions}
    else:
        values = dataclasses.asdict(result)
    return {name: repr(value) for name, value in values.items()}
