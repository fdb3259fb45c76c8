"""The operation: its records, its repeatability, and how it ends early or resumes."""

import random
import shutil

import anyio
import orjson
import pytest

import asyncfsm
from asyncfsm.operations.discover import ensemble, limits
from asyncfsm.pattern.parse import parse_pattern
from bench.chance_graphs import Trial, with_planted_pattern
from tests.cli.running import peak_memory, records, run, started
from tests.operations.inline import Records, prepare
from tests.service.harness import Server, results_in
from tests.service.schemas import check_record


@pytest.fixture(scope="module")
def trial():
    """Labels that attract their like, triangles, and pairs with two edges."""
    chance = random.Random(2)
    labels = [chance.choice(["A", "B c", "é"]) for _ in range(240)]
    alike = [[at for at, own in enumerate(labels) if own == label] for label in sorted(set(labels))]
    edges = [(*chance.sample(range(240), 2), chance.choice("xy")) for _ in range(300)]
    for _ in range(120):
        a, b, c = chance.sample(chance.choice(alike), 3)
        edges += [(a, b, "x"), (b, c, "y"), (a, c, "x"), (a, b, "z")][: chance.randint(2, 4)]
    return Trial("", labels, edges, True)


@pytest.fixture
def few_graphs(monkeypatch):
    monkeypatch.setattr(limits, "_GRAPH_COUNTS", [(19, float("inf"))])


@pytest.mark.parametrize("null", ["rewire", "relabel"])
def test_a_record_agrees_with_match(null, trial, mine, few_graphs):
    graph = trial.graph()

    def domains(text):
        [record] = mine(graph, {"pattern": text, "domains": True}, op="match")
        return record, dict(zip(record["names"], map(set, record["domains"]), strict=True))

    found = mine(graph, {"null": null, "max_edges": 3}, op="discover")
    assert any(finding["exceptions"] for finding in found)
    for finding in found:
        check_record({"type": "finding", "seq": 1} | finding)
        record, whole = domains(finding["text"])
        assert [finding[name] for name in ("id", "support", "domain_sizes")] == [
            record[name] for name in ("id", "support", "domain_sizes")
        ]
        assert finding["lift"] == pytest.approx(
            (finding["support"] + 1) / (finding["expected"] + 1), 0.01
        )
        assert len(finding["examples"]) == 3
        for example in finding["examples"]:
            assert all(
                (int(example[a]), int(example[b]), r) in trial.edges for a, b, r in finding["edges"]
            )
        if (rule := finding["rule"]) is None:
            assert (len(finding["edges"]), finding["exceptions"]) == (1, [])
            continue
        assert len(parse_pattern(rule["then"]).edges) == 1
        assert domains(f"{rule['given']}, {rule['then']}")[1] == whole
        name = "abcdefgh"[rule["vertex"]]
        given = domains(rule["given"])[1][name]
        assert rule["confidence"] == pytest.approx(len(whole[name]) / len(given), abs=1e-4)
        assert set(finding["exceptions"]) <= given - whole[name]
        assert len(finding["exceptions"]) == min(5, len(given - whole[name]))


def test_records_depend_on_the_seed_and_not_on_workers_slices_or_room(
    trial, mine, few_graphs, monkeypatch
):
    graph, query = trial.graph(), {"max_edges": 3}
    usual = mine(graph, query, op="discover")
    assert mine(graph, query | {"top": 2}, op="discover") == usual[:2] != usual
    assert mine(graph, query | {"seed": 1}, op="discover") != usual
    monkeypatch.setattr(ensemble, "_MOST_KEPT_BYTES", 0)
    assert mine(graph, query, op="discover", workers=3, slice_seconds=1e-3, spare=0) == usual


def test_a_resumed_job_repeats_no_finished_step(trial, tmp_path, few_graphs):
    graph, query, taken = trial.graph(), {"max_edges": 3}, []
    (first := tmp_path / "first").mkdir()
    operation, share = prepare(graph, first, query, "discover")

    async def take_checkpoints():
        while True:
            await anyio.sleep(0.002)
            taken.append(orjson.loads(orjson.dumps(operation.checkpoint())))

    async def main():
        async with anyio.create_task_group() as group:
            group.start_soon(take_checkpoints)
            await operation.run(share, whole, None)
            group.cancel_scope.cancel()

    whole = Records()
    anyio.run(main)
    halfway = min(filter(None, taken), key=lambda saved: abs(len(saved["places"]) - 60))
    tasks = []
    for number, saved in enumerate([halfway, operation.checkpoint(), halfway | {"format": 0}]):
        folder = shutil.copytree(first, tmp_path / str(number))
        again, its_share = prepare(graph, folder, query, "discover")
        anyio.run(again.run, its_share, resumed := Records(), saved)
        assert (resumed, again.summary()) == (whole, operation.summary())
        tasks.append(len(its_share.calls))
    assert tasks[1] < tasks[0] < tasks[2]


@pytest.mark.parametrize(
    ("edges", "flags", "note"),
    [
        ([(at, at + 1) for at in range(50)], [], "no pattern with a cycle reaches the threshold"),
        ([(at, at + 1) for at in range(50)], ["--null", "relabel"], "all vertices have one label"),
        ([(a, b) for a in range(7) for b in range(a)], ["--max-edges", 3], "no pattern is clearly"),
    ],
)
def test_a_graph_with_nothing_in_it_says_so(edges, flags, note, tmp_path):
    (path := tmp_path / "edges.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    ran = run("discover", path, *flags)
    assert (ran.returncode, ran.stdout) == (0, "")
    assert f"no finding: {note}" in ran.stderr


def test_the_note_does_not_deny_an_excess_of_copies(tmp_path, few_graphs):
    """A ring has three times the triangles of chance, where every vertex is in one as well."""
    edges = [(at, (at + step) % 80, "r") for at in range(80) for step in range(1, 9)]
    graph = Trial("", ["A"] * 80, edges, False).graph()
    operation, share = prepare(graph, tmp_path, {"max_edges": 3}, "discover")
    anyio.run(operation.run, share, found := Records(), None)
    assert found == []
    assert "some patterns have more copies than chance" in operation.summary()["note"]


def test_the_flags_that_a_run_states_repeat_it():
    ran = run(
        "discover", "example", "--directed", "--events", "--null", "relabel", "--max-edges", 2
    )
    *_, done = map(check_record, records(ran.stdout))
    flags = ran.stderr.split("random graphs, with ")[1].splitlines()[0].split()
    assert flags[:2] == ["--min-support", str(done["min_support"])]
    assert done["random_graphs"] >= 19
    again = run("discover", "example", "--directed", *flags)
    assert records(again.stdout) == results_in(records(ran.stdout)) != []


def test_a_cluster_gives_the_same_findings(few_graphs):
    graph = asyncfsm.read_graph("example", directed=True)
    found = list(asyncfsm.discover(graph, max_edges=3, cluster="local:2"))
    assert found == list(asyncfsm.discover(graph, max_edges=3)) != []


def test_at_the_timeout_it_reports_the_sizes_that_it_has_tested(endless, tmp_path):
    lines = [f"e t{at}-{end} t{at}-{(end + 1) % 3}" for at in range(40) for end in range(3)]
    lines += [f"v t{at}-{end} T" for at in range(40) for end in range(3)]
    (path := tmp_path / "g.lg").write_text("\n".join([endless[1].read_text(), *lines]))
    ran = run(
        "discover", path, "-s", 5, "--max-edges", 8, "--timeout", 6, "--events", "--workers", 2
    )
    *others, done = records(ran.stdout)
    assert (ran.returncode, done["status"]) == (3, "timeout")
    assert 3 <= done["max_edges"] < 8
    assert [each["vertices"] for each in results_in(others)] == [["T"] * 3]
    assert any(each.get("seconds_left") for each in others)


def test_random_graphs_stay_within_the_least_memory_bound(tmp_path):
    trial = with_planted_pattern(1, size=20_000)
    lines = [f"v {at} {label}" for at, label in enumerate(trial.labels)]
    (path := tmp_path / "g.lg").write_text(
        "\n".join(lines + [f"e {a} {b} {r}" for a, b, r in trial.edges])
    )
    words = ["discover", path, "-s", 25, "--max-edges", 3, "--workers", 2]
    refusal = run(*words, "--memory", "100M").stderr
    least = int(refusal.split("would do is ")[1].split("M")[0])
    with started([*words, "--memory", f"{least}M"], tmp_path / "scratch") as process:
        assert 0 < peak_memory(process) <= least << 20
        assert process.returncode == 0
        assert b" random graphs, with " in process.stderr.read()


def test_a_server_replays_it_and_resumes_it_after_a_kill(tmp_path, mine):
    query = {"max_edges": 4}
    expected = mine(asyncfsm.read_graph("example", directed=True), query, op="discover")
    with Server(tmp_path) as server:
        with server.connect(
            op="discover", graph="example", directed=True, detach=True, **query
        ) as connection:
            job = next(connection)["job"]
            next(record for record in connection if record.get("share_done"))
        server.stop(9)
        server.start()
        for _ in range(2):
            answer = server.ask(op="watch", job=job)
            assert [
                {name: each[name] for name in expected[0]} for each in results_in(answer)
            ] == expected
            assert (answer[-1]["status"], answer[-1]["null"]) == ("complete", "rewire")


def test_mine_points_to_discover_when_its_best_are_all_trees():
    assert "discover" in run("mine", "example", "--directed", "--top", 3).stderr
    assert "discover" not in run("mine", "example", "--directed", "--top", 20).stderr


@pytest.mark.parametrize("options", [{"min_support": 1.5}, {"max_vertices": 9}, {"null": "other"}])
def test_bad_options_are_refused(options):
    with pytest.raises(asyncfsm.InputError, match=next(iter(options))):
        asyncfsm.discover(asyncfsm.read_graph("example"), **options)
