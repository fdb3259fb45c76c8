"""Turns at the memory, driven without processes or a real clock."""

import random

import pytest

from asyncfsm.runtime.admission import LONGEST_TURN, Admission, Ticket
from asyncfsm.runtime.budget import COORDINATOR_BYTES, MEGABYTE, WORKER_BYTES, Budget, Claim

STEP = 0.05


class Day:
    """A pause takes one step. `starts` has the times at which each ticket got its memory."""

    def __init__(self, spare):
        self.now = 0.0
        self.spare = spare * MEGABYTE
        self.budget = Budget(COORDINATOR_BYTES + 2 * WORKER_BYTES + self.spare, shared=True)
        self.budget.workers = 2
        self.admission = Admission(self.budget, lambda: self.now)
        self.starts = {}

    def enter(self, claim):
        ticket = Ticket(claim, lambda: self.starts[ticket].append(self.now))
        ticket.can_pause = lambda: claim.is_job
        self.starts[ticket] = []
        self.admission.enter(ticket)
        return ticket

    def job(self, working=6, graph=0, kept=0.25):
        sizes = graph * MEGABYTE, working * MEGABYTE
        return self.enter(Claim(f"graph of {graph}", *sizes, kept_bytes=int(kept * MEGABYTE)))

    def hold(self, size):
        return self.enter(Claim("", 0, own_bytes=size * MEGABYTE, is_job=False))

    def wait(self, seconds):
        admission = self.admission
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            for ticket in [each for each in admission.holding if each.is_pausing]:
                admission.paused(ticket)
            admission.review()
            running = [each.claim for each in admission.holding]
            held = sum(each.own_bytes + each.workers * each.working_bytes for each in running)
            held += sum({each.graph_bytes for each in running})
            held += sum(each.claim.kept_bytes for each in admission.waiting if self.starts[each])
            assert held <= self.spare


@pytest.mark.parametrize("endless", [7, 40])
def test_a_new_request_starts_within_a_second_beside_endless_jobs(endless):
    day = Day(spare=144)
    jobs = [day.job() for _ in range(endless)]
    day.wait(10)
    for ask in [day.job, lambda: day.hold(60), lambda: day.job(working=50, graph=30)] * 3:
        day.wait(1.3)
        ticket = ask()
        day.wait(1)
        assert day.starts[ticket]
        day.admission.leave(ticket)
    assert all(day.starts[job] for job in jobs)


def test_jobs_that_do_not_fit_together_take_turns_that_grow():
    day = Day(spare=100)
    first, second = day.job(working=70), day.job(working=70)
    day.wait(120)
    assert first.held_seconds == pytest.approx(second.held_seconds, abs=2 * LONGEST_TURN)
    assert 120 / LONGEST_TURN / 2 < len(day.starts[first]) < 120 / LONGEST_TURN


def test_a_stream_of_short_jobs_does_not_starve_a_large_one():
    day = Day(spare=100)
    large, short = day.job(working=85), []
    day.wait(20)
    for _ in range(45):
        short.append(day.job())
        day.wait(2)
        if len(short) > 1:
            day.admission.leave(short.pop(0))
    assert len(day.starts[large]) > 1


def test_a_small_job_passes_one_that_waits_for_a_graph_to_be_read():
    day = Day(spare=100)
    reader, large, small = day.hold(60), day.job(working=60), day.job()
    assert (bool(day.starts[large]), bool(day.starts[small])) == (False, True)
    day.admission.leave(reader)
    assert day.starts[large]


def test_a_job_gets_more_workers_when_room_comes_free():
    day = Day(spare=100)
    reader, job = day.hold(50), day.job(working=30)
    assert job.claim.workers == 1
    day.admission.leave(reader)
    assert (job.claim.workers, len(day.starts[job])) == (2, 2)


@pytest.mark.parametrize("seed", range(10))
def test_any_mix_of_requests_comes_to_an_end(seed):
    chance, day, needed = random.Random(seed), Day(spare=100), {}
    for step in range(4000):
        if step < 100 and chance.random() < 0.25:
            sizes = chance.choice([1, 6, 50]), chance.choice([0, 10, 40]), chance.choice([0.25, 8])
            ticket = day.job(*sizes) if chance.random() < 0.7 else day.hold(chance.randint(1, 100))
            needed[ticket] = chance.uniform(0, 4)
        day.wait(STEP)
        for ticket in list(day.admission.holding):
            needed[ticket] -= STEP
            if needed[ticket] <= 0:
                day.admission.leave(ticket)
    assert max(needed.values()) <= 0


def test_a_new_request_does_not_wait_for_a_whole_burst_of_endless_jobs():
    day = Day(spare=44)
    jobs = [day.job() for _ in range(40)]
    for _ in range(8):
        day.wait(0.7)
        ticket = day.job()
        day.wait(1.3)
        assert day.starts[ticket]
        day.admission.leave(ticket)
    assert all(day.starts[job] for job in jobs[:20])


def test_what_paused_jobs_keep_leaves_room_for_lighter_ones():
    day = Day(spare=144)
    for kept in [8] * 20 + [1] * 20:
        day.job(kept=kept)
    day.wait(60)
    light = [day.job() for _ in range(8)]
    day.wait(8)
    assert all(day.starts[job] for job in light)
