import asyncio
import os
import random
from itertools import pairwise

import orjson
import pytest

from asyncfsm.errors import Error, LimitError
from asyncfsm.service.jobs.log_writer import LogWriter
from asyncfsm.service.jobs.logged_results import LoggedResults, OrderedResults
from asyncfsm.service.storage.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from asyncfsm.service.storage.log import JobLog, NewerFormatError, line_of
from asyncfsm.service.storage.quota import Quota
from tests.service import ticking

ENDING = [{"type": "error", "code": "x", "message": "y"}, {"type": "done", "status": "failed"}]


def write_log(folder, paddings):
    log = JobLog.create(folder, {"request": {}}, {"type": "start"})
    lines = [line_of(ticking.results([at], size)[0]) for at, size in enumerate(paddings)]
    log.append(b"".join(lines))
    return log, lines


@pytest.mark.parametrize("ended", [False, True])
def test_finds_the_place_after_every_result(tmp_path, ended):
    log, lines = write_log(tmp_path, random.Random(1).choices([0, 5, 70_000, 200_000], k=40))
    log.end(ENDING) if ended else log.close()
    with log.reading() as file:
        for seq in range(41):
            assert log.offset_after(file, seq) == log.first_result + sum(map(len, lines[:seq]))
        assert log.offset_after(file, 41) is None


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_log_torn_at_any_byte_keeps_its_whole_results(tmp_path, zeros):
    log, lines = write_log(tmp_path, [0, 3, 0])
    log.end(ENDING)
    path = tmp_path / "log.ndjson"
    whole = path.read_bytes()
    for size in range(log.first_result, len(whole)):
        path.write_bytes(whole[:size] + bytes(zeros))
        torn = JobLog.open(tmp_path)
        count = min(3, whole[log.first_result : size].count(b"\n"))
        assert not torn.ended
        assert torn.repair(0) == count
        assert path.read_bytes() == whole[: log.first_result] + b"".join(lines[:count])
        assert torn.size == path.stat().st_size


async def test_long_results_are_written_a_megabyte_a_pass_and_show_only_when_whole(tmp_path):
    log, _ = write_log(tmp_path, [])
    long, short = map(line_of, ticking.results([0], 5 << 20) + ticking.results([1]))
    writer, path = LogWriter(log, lambda: None, pytest.fail), tmp_path / "log.ndjson"
    writer.write_gradually([long[:9], long[9:]], 1)
    writer.write(short, 1)
    on_disk, shown = [path.stat().st_size], set()
    while on_disk[-1] < log.first_result + len(long + short):
        shown.add(log.size - log.first_result)
        await asyncio.sleep(0)
        on_disk.append(path.stat().st_size)
    log.close()
    assert max(after - before for before, after in pairwise([log.first_result, *on_disk])) == 2**20
    assert (shown, log.size) == ({0, len(long)}, on_disk[-1])
    assert path.read_bytes()[log.first_result :] == long + short


def test_nothing_after_a_hole_is_trusted(tmp_path):
    log, lines = write_log(tmp_path, [0] * 5)
    log.close()
    with open(log.path, "r+b") as file:
        file.seek(log.first_result + 2 * len(lines[0]) + 7)
        file.write(bytes(20))
    assert JobLog.open(tmp_path).repair(log.first_result + len(lines[0])) == 2


def test_a_later_format_is_refused(tmp_path):
    log, _ = write_log(tmp_path, [])
    log.close()
    (tmp_path / "checkpoint.json").write_text('{"format":99}')
    with pytest.raises(NewerFormatError, match="format 99"):
        read_checkpoint(log)
    (tmp_path / "log.ndjson").write_text('{"format":99}\n')
    with pytest.raises(NewerFormatError, match="format 99"):
        JobLog.open(tmp_path)


def test_a_checkpoint_keeps_huge_numbers_and_a_torn_one_starts_over(tmp_path):
    log, _ = write_log(tmp_path, [0])
    log.close()
    assert read_checkpoint(log) is None
    taken = Checkpoint({"count": 2**70 + 1}, log.size, 1.5)
    write_checkpoint(log, taken.encode())
    assert read_checkpoint(log) == taken
    os.truncate(tmp_path / "checkpoint.json", 20)
    assert read_checkpoint(log) == Checkpoint()


def test_repeats_go_by_id_but_embeddings_by_their_whole_body(tmp_path):
    log, _ = write_log(tmp_path, [0, 0])
    log.append(b'{"type":"embedding","seq":3,"id":"0000000000000000","at":[1]}\n')
    log.close()
    repeats = LoggedResults(tmp_path / "index", log.results())
    patterns = [orjson.dumps(ticking.result(number, padding=9)) for number in range(3)]
    assert repeats.fresh("pattern", patterns) == patterns[2:]
    embeddings = [b'{"id":"0000000000000000","at":[%d]}' % at for at in (1, 2)]
    assert repeats.fresh("embedding", embeddings) == embeddings[1:]
    repeats.close()


def test_ordered_repeats_go_by_count_and_another_order_is_noticed(tmp_path):
    log, _ = write_log(tmp_path, [0, 0, 0])
    log.close()
    bodies = [orjson.dumps(ticking.result(number)) for number in range(6)]
    repeats = OrderedResults(3, log.last_result())
    fresh = [repeats.fresh("pattern", bodies[first : first + 2]) for first in (0, 2, 4)]
    assert fresh == [[], bodies[3:4], bodies[4:]]
    with pytest.raises(Error, match="another order"):
        OrderedResults(3, log.last_result()).fresh("pattern", bodies[::-1])


def test_the_quota_removes_the_longest_unused_and_never_what_is_in_use():
    removed, now = [], [0]
    quota = Quota(100, 10, removed.append, lambda: now[0])
    for name in "abc":
        with quota.pinned(name):
            quota.grow(name, 30)
        now[0] += 1
    quota.pin("a")
    quota.pin("d")
    quota.grow("d", 30)
    assert (removed, quota.used_bytes) == (["b"], 90)
    with pytest.raises(LimitError, match="half"):
        quota.grow("d", 21)
    quota.pin("e")
    with pytest.raises(LimitError, match="running jobs fill"):
        quota.grow("e", 41)
    quota.expire(1)
    assert removed == ["b"]
    quota.expire(0.5)
    assert (removed, quota.used_bytes) == (["b", "c"], 60)
