"""The public graphs, through the command line, against an independent miner's answers."""

import json
import subprocess
import sys

import pytest

from bench.answers import differences, read_expected
from tests.conftest import SHARED

NAMES = sorted(path.name.split(".")[0] for path in (SHARED / "expected").glob("*.ndjson.gz"))


def run(*arguments):
    command = [sys.executable, "-m", "asyncfsm", "mine", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, check=True, timeout=300)
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize("lazy", [False, True], ids=["exact", "lazy"])
@pytest.mark.parametrize("name", NAMES or ["absent"])
def test_expected_answers(name, lazy, shared):
    measure, graph, threshold, size = name.split("-")
    flags = ["--lazy"] * lazy + ["--max-vertices", size] * (size != "any")
    found = run(shared / f"graphs/{graph}.lg", "-s", threshold, "--measure", measure, *flags)
    assert differences(found, read_expected(shared / f"expected/{name}.ndjson.gz"), lazy) == []


def test_top_50_of_wcgoals(shared):
    supports = [record["support"] for record in run(shared / "graphs/wcgoals.lg", "--top", 50)]
    assert len(supports) == 50
    assert supports == sorted(supports, reverse=True)
    assert supports[-1] == 836


def test_the_comparison_notices_each_kind_of_mistake():
    path = {"vertices": "ABA", "edges": [[0, 1, "x"], [1, 2, "y"]], "domain_sizes": [2, 3, 4]}
    path["support"] = 2
    mirror = path | {"edges": [[0, 1, "y"], [1, 2, "x"]], "domain_sizes": [4, 3, 2]}
    assert differences([mirror], [path]) == []
    for wrong in ({"domain_sizes": [2, 3, 4]}, {"support": 1}, {"directed": True}):
        assert differences([mirror | wrong], [path])
    assert differences([path, mirror], [path])
    assert differences([], [path])
