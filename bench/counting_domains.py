"""Times domains from partial embeddings against the miner's kernel, on mined patterns.

    python -m bench.counting_domains ../shared

Both start from nothing but the graph, in one thread, and must give the published domain sizes.
The miner's side is `match`. In a mining run it is quicker still: it inherits its parents' domains.
"""

import argparse
import gzip
import json
import random
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import asyncfsm
from asyncfsm.pattern.shape import Shape
from asyncfsm.pattern.text import write_text
from tests.operations.inline import run_inline

WORKLOADS = [
    "citeseer-100-8",
    "yeast-100-7",
    "yeast-50-6",
    "human-200-6",
    "hprd-50-6",
    "wordnet-500-6",
    "wcgoals-800-6",
    "facebook-3000-6",
]
PATIENCE = 1.0  # seconds for one pattern, checked between batches


def by_decomposition(graph, text, size):
    """Seconds, and the domain sizes unless it gave up."""
    started = time.thread_time()
    # One vertex to a part lists the fewest partial embeddings.
    found = asyncfsm.PartialEmbeddings(
        graph, text, parts=[[vertex] for vertex in range(size)], batch_size=256
    )
    sizes, ready = np.zeros(size, int), time.thread_time()
    for (vertex,), rows, _ in found:
        sizes[vertex] += len(rows)
        if time.thread_time() - ready > PATIENCE:
            return time.thread_time() - started, None
    return time.thread_time() - started, sorted(sizes.tolist())


def by_matching(graph, text):
    with tempfile.TemporaryDirectory() as folder:
        started = time.thread_time()
        [record] = run_inline(graph, folder, {"pattern": text}, "match")
        return time.thread_time() - started, sorted(record["domain_sizes"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path, help="the folder with graphs/ and expected/")
    parser.add_argument("--patterns", type=int, default=5, help="for each workload")
    arguments = parser.parse_args()
    for workload in WORKLOADS:
        graph = asyncfsm.read_graph(arguments.shared / "graphs" / f"{workload.split('-')[0]}.lg")
        with gzip.open(arguments.shared / "expected" / f"mni-{workload}.ndjson.gz") as lines:
            records = random.Random(0).sample(list(map(json.loads, lines)), arguments.patterns)
        ours, theirs, stopped = [], [], 0
        for record in records:
            edges = [(start, end, str(label)) for start, end, label in record["edges"]]
            text = write_text(Shape(list(map(str, record["vertices"])), edges))
            seconds, sizes = by_decomposition(graph, text, len(record["vertices"]))
            matching_seconds, matched = by_matching(graph, text)
            assert sizes in (None, matched) and matched == sorted(record["domain_sizes"]), text
            ours.append(seconds)
            theirs.append(matching_seconds)
            stopped += sizes is None
        wins = sum(map(float.__lt__, ours, theirs))
        print(
            f"{workload:16} median ms: decomposition {statistics.median(ours) * 1e3:7.1f},"
            f" matching {statistics.median(theirs) * 1e3:6.1f};"
            f" decomposition won {wins} of {len(ours)}, and was stopped on {stopped}",
            flush=True,
        )


if __name__ == "__main__":
    main()
