"""A pattern's domains and MNI support, without listing its embeddings.

python examples/mni_domains.py example '(a)--(b)--(c)--(d)--(a)'
"""

import sys

import numpy as np

import asyncfsm


def domains(graph: asyncfsm.Graph, pattern: str) -> list[set[str]]:
    """For each pattern vertex, the ids of the vertices that some embedding maps it to."""
    found = asyncfsm.PartialEmbeddings(graph, pattern)
    # Coverage reaches every pattern vertex, and completeness every vertex of its domain.
    seen = np.zeros((len(found.names), graph.vertex_count), dtype=bool)
    for part, vertices, _ in found:
        for column, vertex in enumerate(part):
            seen[vertex, vertices[:, column]] = True
    return [set(found.vertex_ids(np.flatnonzero(row))) for row in seen]


if __name__ == "__main__":
    sizes = list(map(len, domains(asyncfsm.read_graph(sys.argv[1]), sys.argv[2])))
    print("domain sizes", sizes, "support", min(sizes))
