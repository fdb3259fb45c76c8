import pytest

from asyncfsm.operations.mine.frontier import Frontier, Span


def test_a_slow_start_does_not_keep_every_later_span_small():
    frontier, tasks = Frontier([Span(0, 100_000)]), 0
    frontier.finish(frontier.take(0.01, ways=1), Span(1, 100_000), seconds=0.1)
    while not frontier.is_finished:
        span = frontier.take(0.01, ways=1)
        frontier.finish(span, None, seconds=span.parents * 1e-6)
        tasks += 1
    assert tasks < 200


@pytest.mark.parametrize("guess", [1e-5, 3e-3, 0.1])
def test_spans_come_to_take_the_wanted_time_whatever_the_guess(guess):
    """Each parent takes a millisecond, and a task is cut after 15 of them."""
    frontier, parents, tasks = Frontier([Span(0, 10_000)], guess), [], 0
    while not frontier.is_finished:
        span = frontier.take(0.01, ways=1)
        cut = min(span.stop, span.first + 15)
        parents += range(span.first, cut)
        rest = Span(cut, span.stop) if cut < span.stop else None
        frontier.finish(span, rest, seconds=(cut - span.first) * 1e-3)
        tasks += 1
    assert parents == list(range(10_000))
    assert 900 < tasks < 1100
    assert frontier.seconds_left == pytest.approx(0, abs=1e-6)
