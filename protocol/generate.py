"""Writes protocol/requests/ from the classes that check requests: `python protocol/generate.py`."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from asyncfsm.operations import OPERATIONS
from asyncfsm.service.requests import REQUESTS, classes_of, file_fields

FOLDER = Path(__file__).parent / "requests"


def schema_of(op: str) -> dict[str, Any]:
    classes = classes_of(op)
    properties: dict[str, Any] = {
        "op": {"const": op},
        "token": {"description": "the server's token, over TCP", "type": "string"},
    }
    for field in (field for cls in classes for field in dataclasses.fields(cls)):
        is_file = op in OPERATIONS and field.name in file_fields()
        meaning = field.metadata["help"] + ("; named as graph is" if is_file else "")
        default = {} if field.default in (None, ()) else {"default": field.default}
        properties[field.name] = (
            {"description": meaning} | field.metadata["kind"].schema() | default
        )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"The {op} request",
        "description": REQUESTS[op].__doc__
        if op in REQUESTS
        else f"Start a job of `asyncfsm {op}`.",
        "type": "object",
        "properties": properties,
        "required": ["op", *(name for cls in classes for name in getattr(cls, "required", ()))],
        "additionalProperties": False,
    }


def files() -> dict[Path, str]:
    ops = [*OPERATIONS, *REQUESTS]
    return {FOLDER / f"{op}.json": json.dumps(schema_of(op), indent=2) + "\n" for op in ops}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
