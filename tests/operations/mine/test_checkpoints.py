import shutil

import anyio
import orjson
import pytest

from asyncfsm.operations.mine import worker_miner
from tests.operations.conftest import small_case
from tests.operations.inline import InlineShare, Records, prepare

QUERIES = [
    {"min_support": 1},
    {"min_support": 1, "closed": True},
    {"top": 30},
    {"top": 9, "closed": True, "measure": "fraction"},
]


def snapshots(graph, folder, query, every):
    """Runs to the end, and yields checkpoints with the records written before each."""
    operation, share = prepare(graph, folder, query, workers=3, slice_seconds=0)
    records, taken = Records(), []

    async def watch():
        while True:
            for _ in range(every * (len(taken) + 1)):
                await anyio.lowlevel.checkpoint()
            taken.append((orjson.loads(orjson.dumps(operation.checkpoint())), list(records)))

    async def main():
        async with anyio.create_task_group() as group:
            group.start_soon(watch)
            await operation.run(share, records, None)
            group.cancel_scope.cancel()

    anyio.run(main)
    return records, taken


def resume(graph, folder, query, checkpoint):
    operation, share = prepare(graph, folder, query)
    anyio.run(operation.run, share, records := Records(), checkpoint)
    return records


@pytest.mark.parametrize("seed", [1, 3, 5])
@pytest.mark.parametrize("query", QUERIES, ids=str)
def test_a_resumed_job_writes_exactly_the_rest(seed, query, load, tmp_path, impatient):
    graph, query = load(small_case(seed)[0]), query | {"max_vertices": 4}
    (first := tmp_path / "first").mkdir()
    whole, taken = snapshots(graph, first, query, every=7)
    assert any(0 < len(before) < len(whole) for _, before in taken)
    for number, (checkpoint, before) in enumerate(taken):
        # The files run ahead of the checkpoint, as they do after a crash.
        folder = shutil.copytree(first, tmp_path / str(number))
        ids = [record["id"] for record in before + resume(graph, folder, query, checkpoint)]
        order = list if "top" in query else sorted
        assert order(ids) == order(record["id"] for record in whole)


@pytest.mark.parametrize("harm", ["format", "file"])
def test_an_unusable_checkpoint_starts_over(harm, load, tmp_path):
    graph, query = load(small_case(1)[0]), {"min_support": 1, "max_vertices": 4}
    whole, taken = snapshots(graph, tmp_path, query, every=7)
    checkpoint, before = taken[-1]
    assert before
    if harm == "format":
        checkpoint["format"][0] += 1
    else:
        (tmp_path / "0-1.entries").write_bytes(b"")
    assert len(resume(graph, tmp_path, query, checkpoint)) == len(whole)


@pytest.mark.parametrize("change", ["none", "damaged", "cluster"])
def test_a_job_resumes_from_segments_only_if_it_can_use_them(change, load, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_miner, "_WORTH_STORING", 1)
    graph, query = load(small_case(1)[0]), {"min_support": 1, "max_vertices": 4}
    whole, taken = snapshots(graph, tmp_path, query, every=7)
    checkpoint, before = taken[-2]
    assert 0 < len(before) < len(whole) and not (tmp_path / "0-1.entries").stat().st_size
    if change == "damaged":
        max(tmp_path.glob("0-1.entries.*"), key=lambda path: path.stat().st_size).write_bytes(b"")
    monkeypatch.setattr(InlineShare, "is_local", change != "cluster")
    records = (before if change == "none" else []) + resume(graph, tmp_path, query, checkpoint)
    assert sorted(map(orjson.dumps, records)) == sorted(map(orjson.dumps, whole))
