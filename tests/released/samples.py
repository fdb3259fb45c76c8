"""Small files, and queries that between them use every option and each of its choices.

The snapshots hold what came of these, so add to them and take nothing away.
"""

PATH = "(a)--(b)--(c)"

FILES = {
    "stars.lg": "".join(
        f"v h{n} Hub\nv a{n} Leaf\nv b{n} Leaf\nv c{n} Tip\n"
        f"e h{n} a{n} to\ne h{n} b{n} to\ne a{n} c{n} by\n"
        for n in range(3)
    ),
    "links.csv": "how;one;other\nto;x;y\nto;y;z\n",
    "kinds.csv": "sort;key\nA;x\nB;y\nA;z\n",
    "bare.csv": "x,y\ny,z\n",
    "places.csv": "key,sort,up,along\nx,A,50,8\ny,B,50.001,8\n",
    "pair.graphml": '<graphml><graph edgedefault="undirected"><node id="x"/><node id="y"/>'
    '<edge source="x" target="y"/></graph></graphml>',
}

# How to read each file.
READINGS = {
    "stars.lg": {"format": "lg", "ignore_edge_labels": True, "directed": True},
    "links.csv": {
        "format": "table",
        "header": "yes",
        "delimiter": ";",
        "encoding": "utf-8",
        "source_column": "one",
        "target_column": "other",
        "edge_label_column": "how",
        "vertices": "kinds.csv",
        "id_column": "key",
        "label_column": "sort",
    },
    "bare.csv": {"header": "no"},
    "places.csv": {
        "within": "500m",
        "latitude_column": "up",
        "longitude_column": "along",
        "id_column": "key",
        "label_column": "sort",
    },
    "pair.graphml": {"format": "graphml"},
}

_FILTERS = {
    "min_support": 2,
    "max_vertices": 4,
    "max_edges": 3,
    "min_vertices": 3,
    "min_edges": 2,
    "require_label": ["Hub"],
    "exclude_label": ["Tip"],
    "require_edge_label": ["to"],
    "exclude_edge_label": ["by"],
    "max_label_repeats": 2,
    "timeout": 60,
}

# Queries on stars.lg, by operation. The first of each makes sense on any graph.
QUERIES = {
    "mine": [
        {"min_support": "5%", "lazy": True, "plan": "on", "measure": "mni"},
        _FILTERS | {"maximal": True, "examples": 1, "domains": True, "plan": "off"},
        {"top": 2, "closed": True, "measure": "fraction", "plan": "auto"},
    ],
    "estimate": [
        {"min_support": 1, "measure": "mni"},
        _FILTERS | {"measure": "fraction", "confidence": 0.9, "seed": 1},
    ],
    "match": [
        {"pattern": "(a)--(b)", "measure": "mni", "embeddings": 2, "timeout": 60},
        {"pattern": PATH, "measure": "fraction", "induced": True, "domains": True},
    ],
    "count": [
        {"motifs": 3, "timeout": 60},
        {"pattern": PATH, "induced": True, "same_label": ["a,c"], "different_labels": ["a,b"]},
        {"cycle": 4, "explain": True},
        {"clique": 3},
        {"pseudo_clique": 4, "missing": 2},
    ],
    "info": [{"timeout": 60}],
}

RESOURCES = {"workers": 1, "memory": "1G"}

# On any but a tiny graph this runs until it is stopped, and prints no result.
ENDLESS = {"min_support": 2, "min_vertices": 32}

_WITH_CHOICES = ("measure", "plan", "format", "header")


def write_files(folder):
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def located(options, folder):
    """The options, with the file that they name as a path."""
    return options | ({"vertices": folder / options["vertices"]} if "vertices" in options else {})


def questions(op):
    """Each query of an operation and each way of reading, as a file's name and options."""
    yield from (("stars.lg", query) for query in QUERIES[op])
    yield from ((name, QUERIES[op][0] | reading) for name, reading in READINGS.items())


def names_in(options):
    """The name of each option, and also `name=value` where the value is one of a few choices."""
    return [*options, *(f"{name}={options[name]}" for name in _WITH_CHOICES if name in options)]
