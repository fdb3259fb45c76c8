import asyncio
import gc
import json
import os
import signal
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from asyncfsm.service.event_loop import LoopLag, ShortCollections
from tests.service.conftest import TICK
from tests.service.harness import until


@pytest.mark.parametrize("transport", ["tcp", "http"])
def test_the_server_answers_while_a_long_request_is_parsed_and_prepared(
    server, tmp_path, transport
):
    steps = [tmp_path / "parsing", tmp_path / "preparing"]
    for step in steps:
        os.mkfifo(step)
    request = TICK | {"count": 1, "gate": str(tmp_path)}
    body = json.dumps(request).encode() + b" " * 2000
    send = {
        "tcp": lambda: server.ask(body + b"\n"),
        "http": lambda: server.http("POST", "/tick", body).records,
    }
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(send[transport])
        for step in steps:
            with step.open("wb"):  # The step has begun, and lasts until this is closed.
                assert server.http("GET", "/health").status == 200
        assert answer.result()[-1]["status"] == "complete"


def test_the_lag_is_a_metric(server):
    stalls = server.metric("loop_stalls_total")
    server.process.send_signal(signal.SIGSTOP)
    until(lambda: psutil.Process(server.process.pid).status() == psutil.STATUS_STOPPED)
    time.sleep(0.2)
    server.process.send_signal(signal.SIGCONT)
    until(lambda: server.metric("loop_stalls_total") > stalls)
    assert server.metric("loop_lag_seconds") > 0.1


async def test_the_loops_own_work_is_told_from_its_waiting():
    lag = LoopLag()
    measuring = asyncio.create_task(lag.measure())
    await asyncio.sleep(0)
    end = time.thread_time() + 0.03
    while time.thread_time() < end:
        pass
    time.sleep(0.2)
    while not lag.stalls:
        await asyncio.sleep(0)
    measuring.cancel()
    assert 0.03 <= lag.busiest <= lag.worst - 0.15


async def test_collections_skip_a_crowd_and_free_its_cycles_once_it_has_left():
    class Cycle:
        def __init__(self):
            self.itself = self

    collections, cycle = ShortCollections(), Cycle()
    remains, thresholds = weakref.ref(cycle), gc.get_threshold()
    try:
        for _ in range(1000):
            collections.note_opened()
        del cycle
        gc.collect()
        assert remains() is not None
        young = weakref.ref(Cycle())
        await asyncio.sleep(0.05)  # The collections' timer is due before this one.
        assert young() is None
        for _ in range(1000):
            collections.note_closed()
        await asyncio.sleep(0.25)
        assert remains() is None
        assert gc.get_threshold() == thresholds
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
