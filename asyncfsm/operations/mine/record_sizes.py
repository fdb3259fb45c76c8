"""How long records that list vertex ids can be, so that their memory is reserved in advance."""

from asyncfsm.graph.file import GraphFile

_PUNCTUATION = 3  # two quotes and a comma
# While a domain is written, each vertex is a number and a text in lists that are sorted twice.
_BYTES_PER_LISTED_VERTEX = 130


def domain_bytes(graph: GraphFile, label: int | None) -> int:
    """The JSON of all vertices with this label, or of the whole graph's."""
    totals, _ = graph.id_sizes
    if label is None:
        return sum(totals) + _PUNCTUATION * graph.vertex_count
    return totals[label] + _PUNCTUATION * graph.label_sizes[label]


def widest_domain_bytes(graph: GraphFile) -> int:
    return max((domain_bytes(graph, at) for at in range(len(graph.label_sizes))), default=0)


def embedding_bytes(graph: GraphFile, vertices: int) -> int:
    return vertices * (graph.id_sizes[1] + _PUNCTUATION)


def listing_bytes(vertices: int, json_bytes: int) -> int:
    """What it takes to make the JSON of one domain."""
    return _BYTES_PER_LISTED_VERTEX * vertices + json_bytes
