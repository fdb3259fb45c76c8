from asyncfsm.operations.mine.frontier import Frontier, Span


def test_a_slow_start_does_not_keep_every_later_span_small():
    frontier, tasks = Frontier([Span(0, 100_000)]), 0
    frontier.finish(frontier.take(0.01, ways=1), Span(1, 100_000), seconds=0.1)
    while not frontier.is_finished:
        span = frontier.take(0.01, ways=1)
        frontier.finish(span, None, seconds=span.parents * 1e-6)
        tasks += 1
    assert tasks < 200
