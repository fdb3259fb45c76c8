import struct

import anyio
import pytest

from asyncfsm import read_graph
from asyncfsm.graph.graph import file_of
from asyncfsm.operations.mine import worker_miner
from asyncfsm.operations.mine.level import Level
from tests.operations.inline import InlineShare


def key_of(number):
    """An edge between two vertices, with this label."""
    return struct.pack("<4Q", 2 | 1 << 32, 0, 1 << 32, number | 1 << 32)


def entry_of(number):
    return struct.pack("<2Q", 8, 0) + key_of(number) + bytes(16)


@pytest.mark.parametrize("allowance", [0, 1 << 30])
@pytest.mark.parametrize("size", [0, 3, 65_535, 65_536, 200_000])
def test_a_level_finds_each_of_its_patterns_and_no_other(size, allowance, tmp_path):
    share = InlineShare(file_of(read_graph("example")), tmp_path)
    workspace, level = share._workspaces[0], Level(tmp_path, "level", 1)
    segments = [None, level.lend_segment(), level.lend_segment()]
    for part, segment in enumerate(segments):
        entries = b"".join(map(entry_of, range(size * part // 3, size * (part + 1) // 3)))
        level.add(segment.store(workspace, entries) if segment else entries, 0)
    anyio.run(level.publish, share)
    reader = worker_miner.open_level(workspace, "level", allowance)
    numbers = range(0, size, 1 if allowance else 50)
    assert [reader.number_of(key_of(number)) for number in numbers] == list(numbers)
    assert {reader.number_of(key_of(number)) for number in range(size, size + 500)} == {None}
