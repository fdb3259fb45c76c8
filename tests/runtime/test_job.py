import asyncio
import errno

import anyio
import pytest

from asyncfsm.errors import InputError, LimitError
from asyncfsm.operations.match import MatchQuery
from asyncfsm.runtime.job import Job, Resume
from tests.runtime import toys
from tests.runtime.toys import body, squares, toy_job


async def test_records_come_in_order_and_numbered(engine, graph):
    job, sink = toy_job(graph, squares(20), id="seven")
    done = await job.run(engine)
    assert sink.records[0] == {
        "type": "start",
        "protocol": 1,
        "job": "seven",
        "graph": {"vertices": 3, "edges": 2, "directed": False},
        "query": {"op": "toy"},
    }
    assert [record["seq"] for record in sink.of("pattern")] == list(range(1, 21))
    assert sink.records[-1] is done
    assert (done["status"], done["patterns"], done["note"]) == ("complete", 20, "all done")
    assert 0 < done["peak_memory"] < engine.bound


async def test_a_timeout_ends_a_job_whose_reader_has_stalled(engine, graph):
    job, sink = toy_job(graph, squares(10**9), timeout=0.7)
    sink.drain = anyio.sleep_forever
    done = await job.run(engine)
    assert (done["status"], "note" in done) == ("timeout", False)
    assert done["patterns"] <= 4
    assert sink.of("progress")[0]["size_reached"] == 2


async def test_a_job_cancelled_before_it_runs_does_nothing(engine, graph):
    job, sink = toy_job(graph, squares(5))
    job.cancel()
    assert (await job.run(engine))["status"] == "cancelled"
    assert [record["type"] for record in sink.records] == ["start", "done"]


async def test_cancelling_the_caller_writes_no_done(engine, graph):
    job, sink = toy_job(graph, squares(10**9))
    with anyio.move_on_after(0.1):
        await job.run(engine)
    assert not sink.of("done")


@pytest.mark.parametrize(
    ("error", "status", "code", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "failed", "disk_full", "disk is full"),
        (LimitError("too many"), "limit", "limit", "too many"),
        (InputError("no such label"), "failed", "bad_request", "no such label"),
        (MemoryError(), "limit", "limit", "out of memory"),
        (KeyError("two\nlines"), "failed", "internal", "KeyError"),
    ],
)
async def test_a_failed_task_becomes_an_error_record(engine, graph, error, status, code, words):
    job, sink = toy_job(graph, lambda share, _: share.run(toys.fail, error))
    await job.run(engine)
    _, *_, failure, done = sink.records
    assert (failure["code"], done["status"]) == (code, status)
    assert words in failure["message"]


async def test_a_resumed_job_drops_repeats_before_numbering(engine, graph):
    async def work(share, output):
        output.add("pattern", [body(1), body(2), body(3)])

    def fresh(record_type, bodies):
        return [each for each in bodies if each != body(2)]

    job, sink = toy_job(graph, work, resume=Resume({"at": 5}, 8, fresh, seconds=100))
    assert job.checkpoint() == {"at": 5}
    done = await job.run(engine)
    assert [(record["seq"], record["value"]) for record in sink.of("pattern")] == [(8, 1), (9, 3)]
    assert (done["patterns"], job._operation.resumed) == (9, {"at": 5})
    assert done["seconds"] >= 100


async def test_an_operation_that_is_not_yet_ready_keeps_the_checkpoint_it_was_given(engine, graph):
    async def work(share, output):
        taken.append(job.checkpoint())

    taken = []
    job, _ = toy_job(graph, work, resume=Resume({"at": 5}))
    job._operation.checkpoint = lambda: None
    await job.run(engine)
    assert taken == [{"at": 5}]


async def test_a_discarded_file_stays_until_a_later_checkpoint_is_stored(engine, graph, tmp_path):
    async def work(share, output):
        for name in "ab":
            (share.folder / name).touch()
        job.checkpoint()
        job.checkpoint_stored()
        share.discard("a")
        job.checkpoint()
        share.discard("b")
        (share.folder / "in no checkpoint").touch()
        share.discard("in no checkpoint")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
        job.checkpoint_stored()
        await asyncio.sleep(0)

    job, _ = toy_job(graph, work, folder=tmp_path)
    assert (await job.run(engine))["status"] == "complete"
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


async def test_a_resumed_match_counts_what_its_log_holds(engine, graph):
    query, sink = MatchQuery(pattern="()--()", embeddings=100), toys.Collector()
    job = Job(query, graph, sink, resume=Resume(next_seq=4))
    job.cancel()
    done = await job.run(engine)
    assert (done["patterns"], done["embeddings"]) == (1, 2)
