"""The mining workloads, and how to run each with asyncfsm and with T-FSM."""

import json
import re
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from bench.answers import differences, read_expected
from bench.generate import power_law_graph
from bench.measure import Run, Targets, asyncfsm_command, measure

SHARED = Path(__file__).resolve().parents[2] / "shared"

Trace = list[dict[str, Any]]  # one record for each task


class Workload(NamedTuple):
    graph: str  # a public graph, a path below SHARED, or the vertex count of a generated graph
    threshold: int
    max_vertices: int | None
    measure: str = "mni"
    flags: tuple[object, ...] = ()

    def __str__(self) -> str:
        name = Path(self.graph).name.partition(".")[0]
        return f"{name} {self.threshold}/{self.max_vertices or 'any'}"

    @property
    def path(self) -> Path:
        if self.graph.isdigit():
            return power_law_graph(int(self.graph))
        return SHARED / (self.graph if "/" in self.graph else f"graphs/{self.graph}.lg")

    @property
    def query(self) -> list[object]:
        size = ["--max-vertices", self.max_vertices] if self.max_vertices else []
        return ["-s", self.threshold, *self.flags, *size, "--measure", self.measure]

    def run(
        self,
        *flags: object,
        op: str = "mine",
        workers: int | None = 2,
        binary: Path | None = None,
        **settings: Any,
    ) -> Run:
        """`binary` is another asyncfsm to run in place of this one."""
        command = [binary.absolute()] if binary else asyncfsm_command()
        query = [*self.query, *(["--workers", workers] if workers else [])]
        return measure([*command, op, self.path, *query, *flags], **settings)

    def traced(
        self, *flags: object, environment: Mapping[str, str] = {}, **settings: Any
    ) -> tuple[Run, Trace]:
        with tempfile.NamedTemporaryFile() as file:
            tracing = {"ASYNCFSM_TRACE": file.name, **environment}
            run = self.run(*flags, environment=tracing, **settings)
            return run, [json.loads(line) for line in file]

    def run_tfsm(self, binary: Path, **settings: Any) -> Run:
        query = ["-freq", self.threshold, "-thread", 2, "-maxNodes", self.max_vertices]
        return measure([binary.resolve(), "-file", self.path, *query], **settings)

    def check(self, run: Run, lazy: bool = False) -> None:
        name = f"{self.measure}-{self.graph}-{self.threshold}-{self.max_vertices}.ndjson.gz"
        expected = read_expected(SHARED / "expected" / name)
        if problems := differences(run.of_type("pattern"), expected, lazy):
            raise SystemExit(f"{self}: {len(problems)} wrong, such as {problems[0]}")


def mining_seconds(tasks: Trace) -> float:
    """Without starting up and reading the graph."""
    return float(tasks[-1]["received"] - tasks[0]["sent"])


def tfsm_count(run: Run) -> int | None:
    found = re.search(rb"# Frequent Patterns: (\d+)", run.output[-200:])
    return int(found[1]) if found else None


def same_records(one: Run, other: Run) -> bool:
    """Whether two runs printed the same patterns, in any order."""
    return _patterns(one) == _patterns(other)


def _patterns(run: Run) -> list[bytes]:
    return sorted(
        orjson.dumps(record | {"seq": 0}, option=orjson.OPT_SORT_KEYS)
        for record in map(orjson.loads, run.output.splitlines())
        if record["type"] == "pattern"
    )


YEAST = Workload("yeast", 50, 6)
WORDNET = Workload("wordnet", 500, 6)
FACEBOOK = Workload("facebook", 3000, 6)
NINE = [
    Workload("citeseer", 100, 8),
    Workload("yeast", 100, 7),
    YEAST,
    Workload("yeast", 300, 12),
    Workload("human", 200, 6),
    Workload("hprd", 50, 6),
    WORDNET,
    Workload("wcgoals", 800, 6),
    FACEBOOK,
]
_TRIPLES = ("--source-column", 1, "--edge-label-column", 2, "--target-column", 3, "--directed")
HARD = [
    Workload("field/fb15k-237-train.txt.gz", 500, 4, flags=(*_TRIPLES, "--max-edges", 7)),
    Workload("field/wn18rr-train.txt.gz", 500, 6, flags=_TRIPLES),
    Workload("field/codex-m-train.txt.gz", 100, 5, flags=_TRIPLES),
    Workload("hard/sydney.lg", 8000, 14),
    Workload("hard/trrust.lg", 270, 7),
    Workload("hard/pdb1.lg", 70, None),
    Workload("hard/vegas.lg", 1200, 6),
    Workload("hard/flights.lg", 85, 8),
    Workload("yeast", 300, 20),
]
FRACTION = [
    Workload("yeast", 50, 6, "fraction"),
    Workload("hprd", 50, 6, "fraction"),
    Workload("facebook", 2500, 5, "fraction"),
]
# One, ten and twenty million edges, each at a threshold that gives about 1,000 patterns.
MEDIUM = Workload("100000", 2500, 4)
LARGE = Workload("1000000", 25_000, 4)
HUGE = Workload("2000000", 50_000, 4)
GIANT = Workload("10000000", 250_000, 4)  # a hundred million edges

Part = Callable[[Namespace, Targets], None]


def run_parts(parser: ArgumentParser, parts: Mapping[str, Part]) -> None:
    """Runs the parts named on the command line, or all. Exits with 1 if a target is missed."""
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments, targets = parser.parse_args(), Targets()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    for name in arguments.parts or parts:
        print(f"\n## {name}", flush=True)
        parts[name](arguments, targets)
    raise SystemExit(targets.missed)
