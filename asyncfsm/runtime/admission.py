"""Decides who gets memory when there is not enough for all.

Everyone asks for all that they need at once. Jobs that do not fit together take turns: a job is
paused between two tasks, its workers drop what they hold for it, and it waits again. Whoever has
had the least time goes first. Every other turn goes to the newest request, so that it does not
wait for a whole burst of others to have their first.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

from asyncfsm.runtime.budget import Budget, Claim

SHORTEST_TURN, LONGEST_TURN = 0.5, 5.0
# A job regains a second of rank for each this many that it waits, so new work cannot starve it.
_WAIT_PER_SECOND = 12


@dataclass(eq=False)
class Ticket:
    """A claim, and how to reach its owner. Only a job can be paused."""

    claim: Claim
    start: Callable[[], None]  # It has its memory, or more workers than before.
    pause: Callable[[], None] = lambda: None  # The owner answers with `Admission.paused`.
    can_pause: Callable[[], bool] = lambda: False
    since: float = 0.0  # when its present turn or wait began
    held_seconds: float = 0.0  # in earlier turns
    is_pausing: bool = False

    def patience(self, now: float) -> float:
        """How long it lets others run. Turns double, since each pause costs a job its caches."""
        earned = min(self.held_seconds, LONGEST_TURN)
        return max(0.0, earned - (now - self.since) / _WAIT_PER_SECOND)


class Admission:
    """It does no input or output. While anyone waits, `review` must be called now and then."""

    def __init__(self, budget: Budget, clock: Callable[[], float] = time.monotonic) -> None:
        self.waiting: list[Ticket] = []
        self.holding: list[Ticket] = []
        self._budget = budget
        self._clock = clock
        self._favours_newest = False

    def enter(self, ticket: Ticket) -> None:
        ticket.since = self._clock()
        self.waiting.append(ticket)
        self.review()

    def leave(self, ticket: Ticket) -> None:
        (self.holding if ticket in self.holding else self.waiting).remove(ticket)
        self._budget.release(ticket.claim)
        self.review()

    def paused(self, ticket: Ticket) -> None:
        ticket.held_seconds += self._clock() - ticket.since
        ticket.is_pausing = False
        self.holding.remove(ticket)
        self._budget.pause(ticket.claim)
        self.enter(ticket)

    def review(self) -> None:
        now = self._clock()
        queue = sorted(self.waiting, key=lambda each: (each.patience(now), each.since))
        new = (each for each in reversed(self.waiting) if not each.held_seconds)
        newest = next((each for each in new if self._budget.may_start(each.claim)), None)
        if self._favours_newest:
            queue.sort(key=lambda each: each is not newest)
        for ticket in queue:
            if not self._budget.may_start(ticket.claim):
                continue
            if self._budget.admit(ticket.claim):
                self.waiting.remove(ticket)
                self.holding.append(ticket)
                ticket.since = now
                self._favours_newest = ticket is not newest
                ticket.start()
            elif self._make_room(ticket, now):
                return  # Those behind it would take the room as it comes free.
        for ticket in () if self.waiting else self.holding:
            if not ticket.is_pausing and self._budget.widen(ticket.claim):
                ticket.start()

    def _make_room(self, ticket: Ticket, now: float) -> bool:
        """Pause jobs whose turn is over. Returns False if no pauses could make enough room."""

        def is_enough(leaving: list[Ticket]) -> bool:
            return self._budget.would_fit(ticket.claim, [each.claim for each in leaving])

        leaving = [each for each in self.holding if each.is_pausing]
        others = [each for each in self.holding if not each.is_pausing and each.can_pause()]
        if not is_enough(leaving + others):
            return False
        turn = max(SHORTEST_TURN, ticket.patience(now))
        over = [each for each in others if now - each.since >= turn]  # the longest turn first
        if is_enough(leaving + over):
            while not is_enough(leaving):
                leaving.append(job := over.pop(0))
                job.is_pausing = True
                job.pause()
        return True
