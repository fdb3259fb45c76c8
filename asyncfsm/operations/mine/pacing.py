"""How long a task should run.

Short tasks spread a level over idle workers quickly, and long ones cost the coordinator little.
"""

from typing import NamedTuple

from asyncfsm.runtime.operation import Share


class _Floor(NamedTuple):
    """The shortest slice, in round trips. One coordinator must keep up with all busy workers."""

    least: int
    per_busy_worker: int


_USUAL = _Floor(least=20, per_busy_worker=3)
_HURRIED = _Floor(least=5, per_busy_worker=2)  # while an idle worker waits for a part of the work

_SPANS_PER_WORKER = 2  # of what is left, so that spans shrink as the level ends
_OVERRUN = 1.5  # a span may take this much longer than expected before it is cut
_SUBTASKS_PER_DOUBLING = 16


class Pace:
    """The slice to give a new task, when `tasks_out` tasks are running or on their way."""

    def __init__(self, share: Share, tasks_out: int) -> None:
        self._share = share
        self._busy = min(tasks_out, share.workers)
        self.idle_workers = share.workers - self._busy

    def usual(self) -> float:
        return self._slice(_USUAL, 0)

    def for_span(self, seconds_left: float) -> float:
        """`seconds_left` is zero until a task has timed the level, which may be a short one."""
        wanted = seconds_left / (_SPANS_PER_WORKER * self._share.workers)
        return self._slice(_HURRIED if self.idle_workers or not seconds_left else _USUAL, wanted)

    def deadline(self, expected: float) -> float:
        return min(_OVERRUN * expected, self._share.slice_seconds)

    def for_subtask(self, seconds_spent: float, subtasks: int) -> float:
        """A search may end or need splitting at any time, so its slices grow slowly."""
        if self.idle_workers:
            return self._slice(_HURRIED, 0)
        at_first = min(seconds_spent, self.usual())
        later = seconds_spent / _SUBTASKS_PER_DOUBLING / max(1, subtasks)
        return self._slice(_HURRIED, max(at_first, later))

    def _slice(self, floor: _Floor, wanted: float) -> float:
        trips = max(floor.least, floor.per_busy_worker * self._busy)
        return min(max(trips * self._share.round_trip_seconds, wanted), self._share.slice_seconds)
