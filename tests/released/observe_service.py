"""Observes the protocol: as its schemas state it, and as a server speaks it."""

import json
import re
import time
from contextlib import ExitStack
from pathlib import Path

from tests.released import samples
from tests.released.samples import ENDLESS, QUERIES, names_in

PROTOCOL = Path(__file__).parents[2] / "protocol"
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", type(None): "null"}
PROGRESS_PATIENCE = 120  # seconds; only a failing test waits this long


def fields_of(source, records):
    """The fields of each record. Whether a run lasts until its first `progress` is chance."""
    for record in records:
        if record["type"] != "progress":
            yield from _fields(f"{source} gives {record['type']}", record)


def _fields(path, value):
    if isinstance(value, dict):
        for name, inner in value.items():
            if name in ("plan", "query", "request"):  # A plan may change, and the others echo.
                yield f"{path}.{name}"
            else:
                yield from _fields(f"{path}.{name}", inner)
    elif isinstance(value, list):
        yield f"{path}: array"
        for inner in value:
            yield from _fields(f"{path}[]", inner)
    else:
        yield f"{path}: {JSON_TYPES[type(value)]}"


def schemas(_files, _server):
    for path in PROTOCOL.glob("re*/*.json"):
        schema, is_request = json.loads(path.read_text()), path.parent.name == "requests"
        name = f"{'request' if is_request else 'record'} {path.stem}"
        for field, rule in schema["properties"].items():
            yield f"{name} has {field}"
            yield from (f"{name} has {field}={choice}" for choice in rule.get("enum", ()))
            if "default" in rule:
                yield f"{name} has the default {field}={json.dumps(rule['default'])}"
            # A request may come to need fewer fields, and a record to promise more.
            if is_request and field not in schema["required"]:
                yield f"{name} may omit {field}"
            if not is_request and field in schema["required"]:
                yield f"{name} always has {field}"


def _other_requests(server):
    """A request of each `op` that starts no job, with every field."""
    start, pattern, *_ = _without_progress(
        server.ask({"op": "mine", "graph": "stars.lg", "top": 2})
    )
    return [
        {"op": "watch", "job": start["job"], "after": 1},
        {"op": "jobs", "job": start["job"]},
        {"op": "jobs", "last": 1},
        {"op": "cancel", "job": start["job"]},
        {"op": "graphs"},
        {"op": "draw", "patterns": [pattern], "labels": ["Hub"]},
    ]


def _without_progress(records):
    return [record for record in records if record["type"] != "progress"]


def requests(_files, server):
    content = samples.FILES["stars.lg"].encode()
    asked = [*_other_requests(server), {"op": "upload", "name": "up.lg", "size": len(content)}]
    for op in QUERIES:
        asked += [{"op": op, "graph": file} | options for file, options in samples.questions(op)]
        asked += [{"op": op, "graph": "stars.lg", "detach": True, "linger": 5} | QUERIES[op][0]]
    asked += [{"op": "mine", "graph": server.upload("up.lg", content), "min_support": 99}]
    for request in asked:
        op = request["op"]
        records = server.ask(request, content if op == "upload" else b"")
        if records[-1].get("status") != "complete":
            print(f"{request}: {records[-2:]}")
            continue
        yield from (f"{op} takes {name}" for name in names_in(request))
        yield from fields_of(op, records)
    yield from fields_of("a refusal", server.ask({"op": "mine", "graph": "stars.lg"}))
    *_, done = server.ask({"op": "mine", "graph": _dense_graph(server), "timeout": 0.1} | ENDLESS)
    yield f"a job past its timeout ends as {done['status']}"


def _dense_graph(server):
    pairs = ((a, b) for a in range(400) for b in range(a) if (a * a + 3 * b * b + a * b) % 11 < 3)
    return server.upload("dense.csv", "".join(f"{a},{b}\n" for a, b in pairs).encode())


def progress(_files, server):
    """Follows long jobs until each has reported the field that it is slowest to have."""
    long_jobs = {
        "size_reached": {"op": "mine"} | ENDLESS,
        "edges_reached": {"op": "estimate", "timeout": 60} | ENDLESS,
        "embeddings": {"op": "match", "pattern": "--".join(["()"] * 30), "induced": True},
        "share_done": {"op": "count", "cycle": 8, "induced": True},
    }
    dense = _dense_graph(server)
    with ExitStack() as stack:
        answers = {
            field: stack.enter_context(server.answer(request | {"graph": dense}))
            for field, request in long_jobs.items()
        }
        deadline = time.monotonic() + PROGRESS_PATIENCE
        for field, records in answers.items():
            start = next(records)
            for record in records:
                if record["type"] == "progress" and field in record:
                    record.pop("seconds_left", None)  # It is there only once there is a forecast.
                    yield from _fields(f"{start['query']['op']} gives progress", record)
                    break
                if time.monotonic() > deadline:
                    break
        with server.answer({"op": "watch"}) as everything:
            yield from fields_of("watch without a job", [next(everything)])
        cancelled = server.ask({"op": "cancel", "job": start["job"]})[0]
        yield f"a cancelled job ends as {cancelled['status']}"


def routes(_files, server):
    asked = _other_requests(server)
    asked += [{"op": op, "graph": "stars.lg"} | queries[0] for op, queries in QUERIES.items()]
    tried = [("POST", f"/{fields.pop('op')}", json.dumps(fields)) for fields in asked]
    tried += [("POST", "/upload?name=up.lg", samples.FILES["stars.lg"])]
    tried += [("GET", f"/watch?job={asked[0]['job']}&after=1", None)]
    tried += [("GET", path, None) for path in ("/jobs?last=1", "/graphs")]
    for path in ("/", "/index.html", "/health", "/metrics"):
        tried += [("GET", path, None), ("HEAD", path, None)]
    for method, path, body in tried:
        status, media_type, _ = server.http(method, path, body)
        yield f"{method} {path.partition('?')[0]} gives {status} {media_type}"
    yield f"/health has status={json.loads(server.http('GET', '/health')[2])['status']}"

    for cause, request in {
        "a body that is not JSON": ("POST", "/mine", "{"),
        "an unknown field": ("POST", "/graphs", '{"no_such_field": 1}'),
        "an unknown route": ("POST", "/no-such-op", "{}"),
        "an unknown graph": ("POST", "/info", '{"graph": "no-such-graph"}'),
        "an unknown job": ("GET", "/watch?job=000000000000"),
        "the wrong method": ("GET", "/mine"),
    }.items():
        status, _, body = server.http(*request)
        yield f"{cause} gives {status} {json.loads(body)['code']}"


def metrics(_files, server):
    text = server.http("GET", "/metrics")[2]
    for name, kind in re.findall(r"^# TYPE (\S+) (\S+)", text, re.MULTILINE):
        yield f"{name} is a {kind}"
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.MULTILINE):
        yield from (f"{name} has {label}" for label in labels.replace('"', "").split(","))
