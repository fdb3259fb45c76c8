import asyncio
import concurrent.futures.process
import os
import random
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import anyio
import psutil
import pytest

from asyncfsm.errors import Error, InputError, LimitError
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.engine import open_engine
from asyncfsm.runtime.watchdog import Watchdog
from tests.runtime import toys
from tests.runtime.toys import squares, toy_job

MEGABYTE = 1 << 20


async def outcome(engine, graph, work, **settings):
    """What `work` returns, run as a job."""
    returned = []

    async def keep(share, output):
        returned.append(await work(share))

    job, _ = toy_job(graph, keep, **settings)
    await job.run(engine)
    if job.error:
        raise job.error
    return returned[0]


async def test_tasks_see_the_graph_and_published_files(engine, graph):
    async def work(share):
        (share.folder / "level").write_text("contents")
        await share.publish("level")
        return await share.run(toys.read, "level"), share.folder

    seen, folder = await outcome(engine, graph, work)
    assert seen == ("contents", 2)
    assert not folder.exists()


async def test_tasks_run_in_a_process_pool_executor(engine, graph):
    callers = await outcome(engine, graph, lambda share: share.run(toys.callers))
    assert concurrent.futures.process.__file__ in callers


async def test_workers_keep_numpy_to_one_thread(graph, monkeypatch):
    monkeypatch.setenv(name := "OPENBLAS_NUM_THREADS", "8")
    async with open_engine(Resources(workers=1)) as engine:
        assert await outcome(engine, graph, lambda share: share.run(toys.variable, name)) == "1"
    assert os.environ[name] == "8"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/shm")
async def test_there_is_no_helper_process_and_no_semaphore_to_leak(graph):
    before = set(psutil.Process().children())
    async with open_engine(Resources(workers=2)) as engine:
        await outcome(engine, graph, squares_of(10))
        started = set(psutil.Process().children(recursive=True)) - before
        assert {process.pid for process in started} == set(engine.pids)
        with open("/proc/self/maps") as maps:
            semaphores = [line for line in maps if "/dev/shm/sem." in line]
    assert semaphores and all(line.endswith("(deleted)\n") for line in semaphores)


async def test_a_kept_value_lasts_until_its_version_or_job_changes(graph):
    async def work(share):
        return [await share.run(toys.kept, version) for version in (1, 1, 2)]

    async with open_engine(Resources(workers=1)) as engine:
        first, again, other = await outcome(engine, graph, work)
        later, *_ = await outcome(engine, graph, work)
    assert first == again
    assert len({first, other, later}) == 3


async def test_results_survive_workers_killed_at_random(engine, graph):
    job, sink = toy_job(graph, squares(300, 0.002))
    running = asyncio.create_task(job.run(engine))
    chance = random.Random(1)
    for after in (20, 90, 91, 200):
        while job.results < after:
            await anyio.sleep(0.002)
        os.kill(chance.choice(engine.pids), signal.SIGKILL)
    assert (await running)["status"] == "complete"
    assert sorted(record["value"] for record in sink.of("pattern")) == [n * n for n in range(300)]
    assert engine.restarts >= 3


async def test_a_worker_that_dies_while_answering_is_replaced(engine, graph, tmp_path):
    with anyio.fail_after(30):
        answer = await outcome(
            engine, graph, lambda share: share.run(toys.die_while_answering, tmp_path / "once")
        )
    assert (answer, engine.restarts) == ("whole", 1)


async def test_a_worker_that_dies_while_a_long_task_is_sent_is_replaced(graph):
    async def work(share):
        pid = await share.run(toys.own_pid)
        os.kill(pid, signal.SIGSTOP)
        asyncio.get_running_loop().call_later(0.1, os.kill, pid, signal.SIGKILL)
        return await share.run(toys.echo, long)

    long = os.urandom(4 * MEGABYTE)
    async with open_engine(Resources(workers=1)) as engine:
        with anyio.fail_after(30):
            assert (await outcome(engine, graph, work), engine.restarts) == (long, 1)


async def test_an_idle_worker_that_dies_is_replaced(engine, graph):
    pid = await outcome(engine, graph, lambda share: share.run(toys.own_pid))
    os.kill(pid, signal.SIGKILL)
    with anyio.fail_after(30):
        while not engine.restarts:
            await anyio.sleep(0.01)
    assert len(engine.pids) == 2 and pid not in engine.pids


async def test_closing_the_engine_does_not_wait_for_a_running_task(graph):
    job, _ = toy_job(graph, lambda share, _: share.run(toys.own_pid, 3600))
    async with open_engine(Resources(workers=1)) as engine:
        running = asyncio.create_task(job.run(engine))
        while not engine.busy:
            await anyio.sleep(0.01)
        job.cancel()
        assert (await running)["status"] == "cancelled"
        (pid,) = engine.pids
    assert not psutil.pid_exists(pid)


async def test_a_task_that_kills_workers_fails_only_its_own_job(engine, graph):
    killer, killer_sink = toy_job(graph, lambda share, _: share.run(toys.die))
    other, other_sink = toy_job(graph, squares(100, 0.002))
    failed, complete = await asyncio.gather(killer.run(engine), other.run(engine))
    assert (failed["status"], complete["status"]) == ("failed", "complete")
    assert killer_sink.of("error")[0]["code"] == "worker_died"
    assert len(other_sink.of("pattern")) == 100
    assert engine.restarts == 3


async def test_workers_ignore_ctrl_c(engine, graph):
    pid = await outcome(engine, graph, lambda share: share.run(toys.own_pid))
    os.kill(pid, signal.SIGINT)
    await outcome(engine, graph, squares_of(50))
    assert pid in engine.pids


def squares_of(count):
    return lambda share: asyncio.gather(*(share.run(toys.square, n, 0.001) for n in range(count)))


async def test_a_small_job_overtakes_the_backlog_of_a_large_one(engine, graph):
    started = []

    async def flood(share, output):
        started.extend(asyncio.ensure_future(share.run(toys.square, 1, 0.01)) for _ in range(2000))
        await asyncio.gather(*started)

    large, _ = toy_job(graph, flood)
    running = asyncio.create_task(large.run(engine))
    await outcome(engine, graph, squares_of(20))
    assert sum(task.done() for task in started) < 500
    large.cancel()
    assert (await running)["status"] == "cancelled"


async def test_jobs_queue_while_they_do_not_fit(engine, graph):
    release = anyio.Event()
    first, _ = toy_job(graph, lambda *_: release.wait(), working_bytes=100 * MEGABYTE)
    second, _ = toy_job(graph, squares(3), working_bytes=100 * MEGABYTE)
    both = asyncio.gather(first.run(engine), second.run(engine))
    await anyio.wait_all_tasks_blocked()
    assert (first.state, second.state, second.progress()["queued"]) == ("running", "queued", True)
    release.set()
    assert [done["status"] for done in await both] == ["complete", "complete"]


async def test_jobs_that_do_not_fit_together_take_turns(engine, graph):
    async def for_ever(share, _):
        while True:
            seen.add(await share.run(toys.kept, 0))

    seen = set()
    first, _ = toy_job(graph, for_ever, working_bytes=100 * MEGABYTE)
    running = asyncio.create_task(first.run(engine))
    await anyio.wait_all_tasks_blocked()
    assert await outcome(engine, graph, squares_of(3), working_bytes=100 * MEGABYTE) == [0, 1, 4]
    while len(seen) < 2:  # It goes on, and has lost what it kept in its worker.
        await anyio.sleep(0.01)
    first.cancel()
    assert (await running)["status"] == "cancelled"


async def test_the_job_that_is_stopped_at_the_bound_is_the_one_past_its_allowance(graph):
    async def hoard(share):
        await share.run(toys.hoard, 110 * MEGABYTE)
        has_hoarded.set()
        await anyio.sleep_forever()

    async def bystand(share):
        await has_hoarded.wait()
        return await share.run(toys.hold_a_while, 50 * MEGABYTE)

    has_hoarded = anyio.Event()
    async with open_engine(Resources(workers=1, memory="170M"), in_user_process=True) as engine:
        hoarder = asyncio.create_task(outcome(engine, graph, hoard))
        assert await outcome(engine, graph, bystand, working_bytes=60 * MEGABYTE) == 50 * MEGABYTE
        with pytest.raises(LimitError):
            await hoarder


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has high-water marks")
async def test_the_peak_counts_what_was_held_between_two_samples():
    watchdog = Watchdog(2**40, lambda: [child.pid], lambda: None, counts_self=False)
    source = "print(flush=True); input(); b'x' * (80 << 20); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", source], stdin=-1, stdout=-1) as child:
        child.stdout.readline()
        before = watchdog.sample()
        os.write(child.stdin.fileno(), b"\n")
        child.stdout.readline()
        assert watchdog.sample() < before + 10 * MEGABYTE
        child.kill()
    assert (watchdog.peak - before) / MEGABYTE == pytest.approx(80, abs=5)


async def test_a_job_that_fits_on_one_worker_keeps_to_it(engine, graph):
    def work(share):
        return asyncio.gather(*(share.run(toys.own_pid, 0.01) for _ in range(20)))

    assert len(set(await outcome(engine, graph, work, working_bytes=100 * MEGABYTE))) == 1


async def test_a_job_that_can_never_fit_is_refused(engine, graph):
    with pytest.raises(InputError, match="the least that would do is 381M"):
        await outcome(engine, graph, squares_of(1), working_bytes=300 * MEGABYTE)


async def test_a_job_that_ignores_its_allowance_is_stopped_below_the_bound(graph):
    peak = 0

    async def work(share):
        nonlocal peak
        while True:
            await share.run(toys.hoard, MEGABYTE)
            await anyio.sleep(0.003)
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(pid).memory_full_info().pss)

    async with open_engine(Resources(workers=1, memory="128M"), in_user_process=True) as engine:
        (pid,) = engine.pids
        with pytest.raises(LimitError, match="memory bound of 128M"):
            await outcome(engine, graph, work)
        assert await outcome(engine, graph, squares_of(3)) == [0, 1, 4]
    assert 100 * MEGABYTE < peak < 128 * MEGABYTE


async def test_a_long_call_is_held_to_the_bound():
    async with open_engine(Resources(workers=1, memory="128M"), in_user_process=True) as engine:
        assert await engine.run_long_call(os.getpid) not in (os.getpid(), *engine.pids)
        with pytest.raises(LimitError):
            await engine.run_long_call(toys.grow_for_ever)
        assert len(engine.pids) == 1


async def test_a_long_call_runs_again_unless_it_keeps_dying(tmp_path):
    async with open_engine(Resources(workers=1)) as engine:
        assert await engine.run_long_call(toys.die_at_first, tmp_path / "tried") == "survived"
        with pytest.raises(Error, match="died 3 times"):
            await engine.run_long_call(os._exit, 1)


async def test_nothing_is_left_when_the_engine_closes(graph):
    async def use():
        async with open_engine(Resources(workers=2)) as engine:
            await outcome(engine, graph, squares_of(10))
            return engine.pids, engine.scratch

    await use()
    descriptors, threads = psutil.Process().num_fds(), set(threading.enumerate())
    pids, scratch = await use()
    assert not any(map(psutil.pid_exists, pids))
    assert not scratch.exists()
    assert psutil.Process().num_fds() <= descriptors
    assert set(threading.enumerate()) <= threads
