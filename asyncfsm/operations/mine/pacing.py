"""How long a task should run.

Short tasks spread a level over idle workers quickly, and long ones cost the coordinator little.
"""

import math

from asyncfsm.runtime.operation import Share

# The shortest slices, in round trips.
_USUAL_TRIPS = 20
_HURRIED_TRIPS = 5  # while an idle worker waits for a part of the work
_TRIPS_PER_BUSY_WORKER = 2  # One coordinator must keep up with them all.

_TRIPS_IN_A_LONG_SPAN = 8  # for each worker
_SPANS_PER_WORKER = 2  # of what is left, so that spans shrink as the level ends
_OVERRUN = 1.25  # a span may take this much longer than expected before it is cut
_SUBTASKS_PER_DOUBLING = 16
_SECONDS_PER_COLUMN_BYTE = 1e-7  # several times what it takes to send columns and merge them again
_STEEPEST_FALL = 0.5


def next_pace(earlier: float, latest: float) -> float:
    """The seconds for a parent in the next level. They fall from level to level, as limits bite."""
    return latest * min(1, max(_STEEPEST_FALL, latest / earlier)) if earlier else latest


class Pace:
    """The slice to give a new task, when `tasks_out` tasks are running or on their way."""

    def __init__(self, share: Share, tasks_out: int) -> None:
        self._workers = share.workers
        self._trip = share.round_trip_seconds
        self._longest = share.slice_seconds
        self._busy = min(tasks_out, self._workers)
        self.idle_workers = self._workers - self._busy

    def usual(self) -> float:
        return self._slice(_USUAL_TRIPS, 0)

    def plenty(self) -> float:
        """With more work than this left, a task can wait behind another and hold nothing up."""
        trips = max(_USUAL_TRIPS, _TRIPS_IN_A_LONG_SPAN * self._workers)
        return 2 * self._workers * min(trips * self._trip, self._longest)

    def for_span(self, seconds_left: float) -> tuple[float, float]:
        """How long a span should be, and after how long to cut it.

        Work that is dealt out in tasks of t seconds takes the coordinator `left / t` round trips,
        and the last task t more. The least sum is at the root below, if there are workers enough.
        """
        quickest = math.sqrt(seconds_left * self._trip)
        each_worker = seconds_left / self._workers
        # The coordinator has the other busy workers to hear from before it could use an answer.
        least = max(_HURRIED_TRIPS, self._busy) * self._trip
        wanted = max(least, quickest, each_worker / _SPANS_PER_WORKER)
        deadline = max(_OVERRUN * wanted, _USUAL_TRIPS * self._trip)
        return min(wanted, self._longest / _OVERRUN), min(deadline, self._longest)

    def for_subtask(self, seconds_spent: float, subtasks: int, column_bytes: int) -> float:
        """A search may end or need splitting at any time, so its slices grow slowly."""
        worth_sending = column_bytes * _SECONDS_PER_COLUMN_BYTE
        if self.idle_workers:
            return self._slice(_HURRIED_TRIPS, worth_sending)
        at_first = min(seconds_spent, self.usual())
        later = seconds_spent / _SUBTASKS_PER_DOUBLING / max(1, subtasks)
        return self._slice(_HURRIED_TRIPS, max(at_first, later, worth_sending))

    def _slice(self, least_trips: int, wanted: float) -> float:
        trips = max(least_trips, _TRIPS_PER_BUSY_WORKER * self._busy)
        return min(max(trips * self._trip, wanted), self._longest)
