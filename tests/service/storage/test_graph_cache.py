"""The memory that is reserved to read a graph, where the file's size says little about it."""

import gzip
from contextlib import ExitStack

import pytest

from asyncfsm.errors import InputError, LimitError
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.engine import open_engine
from asyncfsm.service import requests
from asyncfsm.service.options import ServerLimits
from asyncfsm.service.storage.catalog import Catalog
from asyncfsm.service.storage.graph_cache import GraphCache
from asyncfsm.service.storage.store import Store

PATH = "".join(f"{number} {number + 1}\n" for number in range(10_000)).encode()


async def test_a_graph_is_refused_only_once_its_reader_has_had_the_most_room(tmp_path):
    (graphs := tmp_path / "graphs").mkdir()
    (graphs / "plain.txt").write_bytes(PATH)
    (graphs / "packed.txt.gz").write_bytes(gzip.compress(PATH))
    resources = Resources(workers=1, memory=200 << 20)
    async with open_engine(resources, in_user_process=True) as engine:
        run, rooms, needed = engine.run_long_call, [], engine.most_for_a_call

        async def stopped_past_its_room(*arguments, room, on_start):
            rooms.append(room)
            if room < needed:
                on_start()
                raise LimitError("stopped at the memory bound")
            return await run(*arguments, room=room, on_start=on_start)

        engine.run_long_call = stopped_past_its_room
        with Store(tmp_path / "state", ServerLimits()) as store, ExitStack() as stack:
            cache = GraphCache(Catalog([graphs], store), store, engine)
            graph = await cache.load(requests.parse({"op": "info", "graph": "plain"}), stack)
            assert (graph.file.edge_count, rooms) == (10_000, [16 * len(PATH), needed])
            rooms, needed = [], needed + 1
            with pytest.raises(InputError, match="leaves too little to read packed"):
                await cache.load(requests.parse({"op": "info", "graph": "packed"}), stack)
            assert rooms == [engine.most_for_a_call]
