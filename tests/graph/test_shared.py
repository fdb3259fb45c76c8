import pytest

from asyncfsm import InputError, read_graph
from tests.graph.contents import contents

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
