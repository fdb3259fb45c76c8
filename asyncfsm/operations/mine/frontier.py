"""The candidates of a level that no worker has checked yet, as spans of their parents."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from asyncfsm.kernel import _native

_FAR_QUICKER = 8


class Span(NamedTuple):
    """The candidates that grow from the patterns [first, stop) of the previous level.

    The first parent's children start at `first_child`. With one parent, they end at `stop_child`.
    """

    first: int
    stop: int
    first_child: int = 0
    stop_child: int = _native.ALL_CHILDREN

    @property
    def parents(self) -> int:
        return self.stop - self.first

    @property
    def children(self) -> int | None:
        """Known only for a lone parent that a worker has already seen."""
        is_known = self.stop_child != _native.ALL_CHILDREN
        return self.stop_child - self.first_child if is_known else None

    @property
    def size(self) -> int:
        """In children where those are known, and otherwise in parents."""
        return self.children or self.parents

    def split(self, part: float) -> tuple["Span", "Span | None"]:
        """About this part of it, and the rest."""
        taken = max(1, round(part * self.size))
        if taken >= self.size:
            return self, None
        if self.children:
            middle = self.first_child + taken
            return self._replace(stop_child=middle), self._replace(first_child=middle)
        middle = self.first + taken
        return Span(self.first, middle, self.first_child), Span(middle, self.stop)


class Frontier:
    """Each span has the seconds that it is expected to take, or zero while nobody has tried it."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.waiting = deque((span, 0.0) for span in spans if span.parents)
        self.running: dict[Span, float] = {}

    @property
    def is_finished(self) -> bool:
        return not self.waiting and not self.running

    @property
    def seconds_waiting(self) -> float:
        return sum(seconds for _, seconds in self.waiting)

    @property
    def seconds_left(self) -> float:
        return self.seconds_waiting + sum(self.running.values())

    def take(self, seconds: float, ways: int) -> Span:
        """About so many seconds of the first span, or one in `ways` of it if it is untried."""
        whole, expected = self.waiting.popleft()
        if not expected:
            part = 1 / ways
        elif expected > 1.5 * seconds:
            part = seconds / expected
        else:
            part = 1  # Its rest would be a tiny task.
        span, rest = whole.split(part)
        taken = expected * span.size / whole.size
        if rest:
            self.waiting.appendleft((rest, expected - taken))
        self.running[span] = taken
        return span

    def finish(self, span: Span, rest: Span | None, seconds: float) -> None:
        """What is left is expected to go at the pace of what was just done."""
        expected = self.running.pop(span)
        if rest is None:
            # One slow start would otherwise keep all later spans of the level far too small.
            if self.waiting and _FAR_QUICKER * seconds < expected:
                following, its_seconds = self.waiting[0]
                self.waiting[0] = following, its_seconds / 2
            return
        if span.children and rest.children:
            expected = seconds * rest.children / (span.children - rest.children)
        else:
            expected = seconds * rest.parents / (span.parents - rest.parents + 1)
        self.waiting.appendleft((rest, expected))

    def unfinished(self) -> list[Span]:
        return [*self.running, *(span for span, _ in self.waiting)]
