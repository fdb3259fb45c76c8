"""protocol/ against the code, and against a real server."""

import json
import re
import runpy

import jsonschema
import pytest

from asyncfsm.api.result_types import RESULT_CLASSES
from asyncfsm.operations import OPERATIONS
from asyncfsm.service.requests import REQUESTS
from tests.service.conftest import MINE
from tests.service.harness import ROOT, Server
from tests.service.schemas import PROTOCOL, check_record, check_request

EXAMPLES = sorted((PROTOCOL / "examples").glob("*.txt"))
VARYING = ("job", "created", "seconds", "peak_memory")


def exchanges(path):
    """The request, the bytes after it, and the answer, of each connection."""
    for block in path.read_text().split("\n\n"):
        sent, answer = (re.findall(f"^{mark} (.*\n?)", block + "\n", re.MULTILINE) for mark in "><")
        yield json.loads(sent[0]), "".join(sent[1:]), list(map(json.loads, answer))


def steady(records):
    kept = (record for record in records if record["type"] != "progress")
    return [{name: name in VARYING or value for name, value in r.items()} for r in kept]


def test_the_request_schemas_are_current():
    files = runpy.run_path(str(PROTOCOL / "generate.py"))["files"]()
    stored = {path: path.read_text() for path in (PROTOCOL / "requests").iterdir()}
    assert stored == files, "run `python protocol/generate.py`"


def test_every_result_has_a_schema():
    assert set(RESULT_CLASSES) <= {path.stem for path in (PROTOCOL / "records").iterdir()}


def test_the_specification_names_every_request_and_error_code():
    text = (PROTOCOL / "README.md").read_text()
    source = "".join(path.read_text() for path in (ROOT / "asyncfsm/service").rglob("*.py"))
    codes = set(re.findall(r'Error\(.*, "([a-z_]+)"\)', source))
    assert "unknown_job" in codes
    assert [name for name in (*OPERATIONS, *REQUESTS, *codes) if f"`{name}`" not in text] == []


@pytest.mark.parametrize("change", [{"min_suport": 3}, {"max_vertices": 33}, {"graph": 1}])
def test_the_schema_and_the_server_refuse_alike(server, change):
    check_request(MINE)
    with pytest.raises(jsonschema.ValidationError):
        check_request(MINE | change)
    assert server.refusal(MINE | change)["code"] == "bad_request"


def test_optional_fields_of_patterns_fit_the_schema(server):
    options = {"directed": True, "examples": 2, "domains": True, "measure": "fraction"}
    pattern = server.ask(MINE | options | {"min_support": 0.5})[1]
    assert {"directed", "examples", "domains"} < set(check_record(pattern))


def test_a_real_server_answers_as_the_examples_show(tmp_path):
    assert len(EXAMPLES) >= 4
    with Server(tmp_path) as server:
        jobs = {}
        for request, content, shown in (e for path in EXAMPLES for e in exchanges(path)):
            check_request(request)
            real = request | ({"job": jobs[request["job"]]} if "job" in request else {})
            answer = server.ask(f"{json.dumps(real)}\n{content}".encode())
            if shown[0]["type"] == "start":
                jobs[shown[0]["job"]] = answer[0]["job"]
            for record, example in zip(
                steady(answer), steady(map(check_record, shown)), strict=True
            ):
                assert record | example == record  # A later release may add fields.


def test_partitioned_is_a_field_that_needs_a_cluster(server):
    check_request(MINE | {"partitioned": True})
    refusal = server.refusal(MINE | {"partitioned": True})
    assert refusal["message"] == "partitioned needs a server started with --cluster"
    assert "partitioned" not in server.ask(MINE | {"partitioned": False})[0]["query"]
