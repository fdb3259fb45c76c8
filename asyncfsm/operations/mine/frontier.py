"""The candidates of a level that no worker has checked yet, as spans of their parents."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from asyncfsm.kernel import _native

_MEMORY = 0.8  # the weight that a pace keeps at each new timing
_GUESSED_PARENTS = 2  # A guessed pace counts as much as timing this many parents.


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


class Stretch:
    """A waiting span, and the pace of the parts that were taken from it."""

    def __init__(self, span: Span, seconds: float, size: float) -> None:
        self.span = span
        self._seconds = seconds
        self._size = size

    @property
    def pace(self) -> float:
        """Seconds for each parent or child, or zero while there is nothing to go by."""
        return self._seconds / self._size if self._size else 0

    def add_timing(self, seconds: float, size: float) -> None:
        self._seconds = _MEMORY * self._seconds + seconds
        self._size = _MEMORY * self._size + size


class Frontier:
    def __init__(self, spans: Iterable[Span], pace: float = 0) -> None:
        """`pace` is a guess at the seconds that a parent takes."""
        guess = (_GUESSED_PARENTS * pace, _GUESSED_PARENTS) if pace else (0, 0)
        self.waiting = deque(Stretch(span, *guess) for span in spans if span.parents)
        self.running: dict[Span, tuple[Stretch, float]] = {}  # with the seconds expected
        self.seconds_waiting = sum(each.pace * each.span.size for each in self.waiting)
        self._seconds_running = 0.0

    @property
    def is_finished(self) -> bool:
        return not self.waiting and not self.running

    @property
    def seconds_left(self) -> float:
        """On average, a running span is half done."""
        return max(0, self.seconds_waiting + self._seconds_running / 2)

    def take(self, seconds: float, ways: int) -> Span:
        """About so many seconds of the first span, or one in `ways` of it if it is untried."""
        stretch = self.waiting[0]
        pace = stretch.pace
        expected = pace * stretch.span.size
        if not expected:
            part = 1 / ways
        elif expected > 1.25 * seconds:
            part = seconds / expected
        else:
            part = 1  # Its rest would be a tiny task.
        span, rest = stretch.span.split(part)
        stretch.span = rest or Span(0, 0)
        if not rest:
            self.waiting.popleft()
        expected = pace * span.size
        self.running[span] = stretch, expected
        self.seconds_waiting -= expected
        self._seconds_running += expected
        return span

    def finish(self, span: Span, rest: Span | None, seconds: float) -> None:
        """What is left of the span goes first, and at the pace of what was just done."""
        stretch, expected = self.running.pop(span)
        self._seconds_running -= expected
        done = _size_done(span, rest) if rest else span.size
        before = stretch.pace
        stretch.add_timing(seconds, done)
        self.seconds_waiting += (stretch.pace - before) * stretch.span.size
        if rest is None:
            return
        if not rest.children:
            weight = _GUESSED_PARENTS if before else 0
            left = Stretch(rest, seconds + weight * before, done + weight)
        elif span.parents == 1:
            left = Stretch(rest, seconds, max(1, rest.first_child - span.first_child))
        else:
            left = Stretch(rest, seconds, done * rest.stop_child)
        self.waiting.appendleft(left)
        self.seconds_waiting += left.pace * rest.size

    def unfinished(self) -> list[Span]:
        return [*self.running, *(each.span for each in self.waiting)]


def _size_done(span: Span, rest: Span) -> float:
    if span.children:
        return span.children - rest.size
    begun = rest.first_child / rest.stop_child if rest.children else 0.5 * bool(rest.first_child)
    return span.parents - rest.parents + begun
