"""The candidates of a level that no worker has checked yet, as spans of their parents."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from asyncfsm.kernel import _native


class Span(NamedTuple):
    """Parents [first, stop), from the first one's `first_child` to a lone one's `stop_child`."""

    first: int
    stop: int
    first_child: int = 0
    stop_child: int = _native.ALL_CHILDREN

    @property
    def parents(self) -> int:
        return self.stop - self.first

    def split(self, parents: int, ways: int) -> tuple["Span", "Span | None"]:
        """Up to `parents` parents, or one in `ways` of a lone parent's children; and the rest."""
        if self.parents > parents:
            middle = self.first + parents
            return Span(self.first, middle, self.first_child), Span(middle, self.stop)
        middle = self.first_child + math.ceil((self.stop_child - self.first_child) / ways)
        if self.stop_child == _native.ALL_CHILDREN or middle == self.stop_child:
            return self, None
        return self._replace(stop_child=middle), self._replace(first_child=middle)


class Frontier:
    def __init__(self, spans: Iterable[Span]) -> None:
        self.waiting = deque(span for span in spans if span.parents)
        self.running: set[Span] = set()
        self.parents_waiting = sum(span.parents for span in self.waiting)
        self._parents_done = 0
        self._seconds_spent = 0.0

    @property
    def is_finished(self) -> bool:
        return not self.waiting and not self.running

    @property
    def seconds_waiting(self) -> float:
        """The work that is waiting, at the pace so far. Zero until the pace is known."""
        return self.parents_waiting * self._seconds_spent / (self._parents_done or math.inf)

    def take(self, workers: int, least_seconds: float) -> Span:
        """A fair share of what is waiting, but enough to be worth a task."""
        worthwhile = least_seconds * self._parents_done / (self._seconds_spent or math.inf)
        parents = math.ceil(max(self.parents_waiting / workers, worthwhile))
        ways = math.ceil(workers / self.parents_waiting)
        self.parents_waiting -= self.waiting[0].parents
        span, rest = self.waiting.popleft().split(parents, ways)
        if rest:
            self.waiting.appendleft(rest)
            self.parents_waiting += rest.parents
        self.running.add(span)
        return span

    def finish(self, span: Span, rest: list[Span], seconds: float) -> None:
        self.running.remove(span)
        self.waiting.extendleft(reversed(rest))
        returned = sum(left.parents for left in rest)
        self.parents_waiting += returned
        self._parents_done += max(0, span.parents - returned)
        self._seconds_spent += seconds

    def unfinished(self) -> list[Span]:
        return [*self.running, *self.waiting]
