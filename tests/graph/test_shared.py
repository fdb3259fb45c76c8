import pytest

from asyncfsm import InputError, read_graph
from tests.graph.contents import contents
from tests.operations.inline import run_inline

PAGE_TYPES = {"company": "0", "government": "1", "politician": "2", "tvshow": "3"}


@pytest.mark.parametrize(
    ("twin", "name", "options"),
    [
        ("citeseer", "citeseer.lg", {}),
        ("wordnet", "wordnet.graph", {}),
        ("yeast", "yeast.graph", {}),
        ("wikivote", "Wiki-Vote.txt", {}),
        ("email", "email-Eu-core.txt", {"vertices": "email-Eu-core-department-labels.txt"}),
        (
            "facebook",
            "facebook_edges.csv",
            {"vertices": "facebook_target.csv", "label_column": "page_type"},
        ),
    ],
)
def test_published_files_equal_their_clean_twins(shared, monkeypatch, twin, name, options):
    monkeypatch.chdir(shared / "as-published")
    graph = read_graph(name, ignore_edge_labels=True, **options)
    labels, edges = contents(graph)
    if twin == "wikivote":  # The twin numbers the vertices by first mention, and labels them 0.
        new = {
            old: str(at)
            for at, old in enumerate(
                dict.fromkeys((shared / "as-published" / name).read_text().split())
            )
        }
        labels = dict.fromkeys(new.values(), "0")
        edges = {(*sorted((new[start], new[end])), None) for start, end, _ in edges}
    labels = {vertex: PAGE_TYPES.get(label, label) for vertex, label in labels.items()}
    clean = contents(read_graph(shared / "graphs" / f"{twin}.lg", ignore_edge_labels=True))
    is_same = (labels, edges) == clean
    assert is_same
    assert all(note.startswith(("collapsed", "dropped")) for note in graph.notes)


def test_citeseers_similarities_earn_a_hint(shared):
    assert "--ignore-edge-labels" in read_graph(shared / "as-published/citeseer.lg").notes[-1]
    assert read_graph(shared / "graphs/wcgoals.lg").notes == []


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two-graphs.lg", "line 5: the file holds several graphs"),
        ("undeclared-vertex.lg", "line 16: .*vertex '12'"),
        ("cut-short.graph", "the header promises 6 edges and the file has 4"),
    ],
)
def test_awkward_files_that_must_be_refused(shared, name, message):
    with pytest.raises(InputError, match=f"{name}: {message}"):
        read_graph(shared / "awkward" / name)


STARS = [(["A", "B"], [None], 4, [4, 4])]
ON_ONE_PAIR = [["owns"], ["owns", "runs"], ["runs"]]
SQUARE = [(2, 1), (3, 2), (4, 3), (4, 4)]


@pytest.mark.parametrize(
    ("name", "query", "expected"),
    [
        ("two-stars.lg", {"min_support": 4}, STARS),
        (
            "two-stars.lg",
            {"min_support": 2, "measure": "fraction"},
            [(["A", "B"], [None], 2, [4, 4])],
        ),
        ("sparse-ids.lg", {"min_support": 4}, STARS),
        ("degree-column.graph", {"min_support": 4}, STARS),
        ("both-directions.lg", {"min_support": 4}, STARS),
        ("quoted-labels.lg", {"min_support": 4}, [(["Café", "Rail station"], [None], 4, [4, 4])]),
        ("disjoint-pairs.lg", {"min_support": 6}, [(["A", "A"], ["x"], 6, [6, 6])]),
        (
            "two-relations.lg",
            {"min_support": 2},
            [(["C", "P"], each, 2, [2, 2]) for each in ON_ONE_PAIR],
        ),
        (
            "square.txt",
            {"min_support": 4},
            [([None] * n, [None] * m, 4, [4] * n) for n, m in SQUARE],
        ),
    ],
)
def test_awkward_files_give_their_right_results(shared, tmp_path, name, query, expected):
    graph = read_graph(shared / "awkward" / name)
    found = [
        (
            each["vertices"],
            [edge[2] for edge in each["edges"]],
            each["support"],
            each["domain_sizes"],
        )
        for each in run_inline(graph, tmp_path, query)
    ]
    assert sorted(found, key=str) == sorted(expected, key=str)
    changes = ["collapsed 6 repeated edges and dropped 1 self-loop"]
    assert graph.notes == (changes if name == "both-directions.lg" else [])
