"""Holds requests and records to protocol/."""

import json
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator
from referencing import Registry, Resource

PROTOCOL = Path(__file__).resolve().parents[2] / "protocol"


@cache
def validator(name):
    path = PROTOCOL / f"{name}.json"
    Draft202012Validator.check_schema(json.loads(path.read_text()))
    files = (path, PROTOCOL / "shared.json")
    resources = [(f.as_uri(), Resource.from_contents(json.loads(f.read_text()))) for f in files]
    return Draft202012Validator(
        {"$ref": path.as_uri()}, registry=Registry().with_resources(resources)
    )


def check_record(record):
    validator(f"records/{record['type']}").validate(record)
    # Clients must allow for new fields, so the schemas do. Here each must be described.
    if record["type"] not in ("progress", "done"):
        assert set(record) <= described(record["type"])
    return record


def check_request(request):
    validator(f"requests/{request['op']}").validate(request)


@cache
def described(record_type):
    return set(json.loads((PROTOCOL / f"records/{record_type}.json").read_text())["properties"])
