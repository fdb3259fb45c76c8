"""What the soak asks, on graphs that it makes from the seed, and the answers that it expects."""

import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tests.service.harness import Server, as_set

Request = dict[str, Any]

_PATH = "(a)--(b)--(c)"
FINITE: dict[str, Request] = {
    "mine": {"op": "mine", "graph": "social", "min_support": 25, "max_vertices": 4},
    "top": {"op": "mine", "graph": "social", "top": 20, "max_vertices": 4, "examples": 3},
    "domains": {"op": "mine", "graph": "names", "min_support": 9, "max_edges": 2, "domains": True},
    "estimate": {"op": "estimate", "graph": "social", "min_support": 40, "max_vertices": 3},
    "match": {"op": "match", "graph": "social", "pattern": _PATH, "embeddings": 4000},
    "match domains": {"op": "match", "graph": "names", "pattern": _PATH, "domains": True},
    "count": {"op": "count", "graph": "social", "pattern": "(a)--(b)--(c)--(a)"},
    "info": {"op": "info", "graph": "names"},
    "discover": {"op": "discover", "graph": "planted", "max_vertices": 3},
}
# These would run for days. The last two fill the quotas of logs and of working files.
ENDLESS: dict[str, Request] = {
    "search": {"op": "count", "graph": "dense", "cycle": 8, "induced": True},
    "listing": {"op": "match", "graph": "dense", "pattern": f"{_PATH}--(d)--(e)--(f)"}
    | {"embeddings": 10**15},
    "levels": {"op": "mine", "graph": "social", "min_support": 1, "min_vertices": 30},
}
_SHAPE = {
    "vertices": ["A"] * 8,
    "edges": [[n % 8, (n + 1 + n // 8 % 7) % 8, f"relation {n:040}"] for n in range(56)],
}
DRAWINGS: dict[str, Request] = {
    "draw": {"op": "draw", "patterns": [_SHAPE], "labels": ["A", None]},
    "large draw": {"op": "draw", "patterns": [_SHAPE] * 64},
}


def write_graphs(folder: Path, seed: int) -> int:
    """Returns the number of triangles in `social`."""
    chance = random.Random(seed)

    def edges(size: int, count: int) -> set[tuple[int, ...]]:
        return {tuple(sorted(chance.sample(range(size), 2))) for _ in range(count)}

    def write(name: str, labels: list[str], pairs: set[tuple[int, ...]]) -> None:
        lines = [f"v {at} {label}\n" for at, label in enumerate(labels)]
        lines += [f"e {a} {b} to\n" for a, b in sorted(pairs)]
        (folder / f"{name}.lg").write_text("".join(lines))

    folder.mkdir()
    write("social", chance.choices("ABCDEF", k=900), social := edges(900, 6000))
    write("dense", ["A"] * 1500, edges(1500, 60_000))
    triangles = {(n + a, n + b) for n in range(0, 150, 3) for a, b in ((0, 1), (1, 2), (0, 2))}
    write("planted", ["ABC"[at % 3] for at in range(300)], triangles | edges(300, 150))
    names = (f"v{a:079} v{b:079}\n" for a, b in sorted(edges(6000, 9000)))
    (folder / "names.txt").write_text("".join(names))
    later = defaultdict(set)
    for a, b in social:
        later[a].add(b)
    return sum(len(later[a] & later[b]) for a, b in social)


def undisturbed_answers(server: Server, triangles: int) -> dict[str, Any]:
    """Records depend on the graph and the query alone, so a quiet server gives the right ones."""
    answers: dict[str, Any] = {}
    with ThreadPoolExecutor(1) as thread:
        drawings = thread.map(server.ask, DRAWINGS.values())
        for name, request in FINITE.items():
            *records, done = server.ask(request)
            assert done.get("status") == "complete" and records[1:], (name, records[-1:], done)
            assert name != "count" or records[1]["count"] == triangles
            answers[name] = as_set(records)
    return answers | dict(zip(DRAWINGS, drawings, strict=True))
