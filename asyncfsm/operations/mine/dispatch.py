"""Has the workers evaluate all candidates of one level.

A coroutine for each busy worker runs one span of candidates after another. A candidate that
outlives its time slice gets a pattern container with a coroutine of its own, which spreads it over
the workers that have nothing else to do. This is T-FSM's list of active patterns (section 3.1),
with coroutines in place of its locks.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import anyio
from anyio.abc import TaskGroup

from asyncfsm.errors import Error
from asyncfsm.operations.mine.container import Container, Subtask
from asyncfsm.operations.mine.evaluators import Evaluator, exact
from asyncfsm.operations.mine.examples import with_examples
from asyncfsm.operations.mine.frontier import Frontier, Span
from asyncfsm.operations.mine.level import Level
from asyncfsm.operations.mine.pacing import Pace
from asyncfsm.operations.mine.worker_miner import Cost, Frequent, TaskContext
from asyncfsm.runtime.operation import Output, Share

_MOST_UNTRIED_WAYS = 8  # A level that nobody has timed may be a short one.


class Signal:
    """Lets one coroutine wait until others have made a condition true."""

    def __init__(self) -> None:
        self._awaited: tuple[Callable[[], object], anyio.Event] | None = None

    def send(self) -> None:
        if self._awaited and self._awaited[0]():
            self._awaited[1].set()
            self._awaited = None

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._awaited = _, event = condition, anyio.Event()
            await event.wait()


class PendingWork:
    """What is left of a level, as a checkpoint stores it."""

    def __init__(
        self, spans: Iterable[Span], containers: Iterable[Container] = (), pace: float = 0
    ) -> None:
        self.frontier = Frontier(spans, pace)
        self.containers = list(containers)
        self.cost = Cost()  # of what has been done

    def save(self) -> list[Any]:
        spans = [list(span) for span in self.frontier.unfinished()]
        return [spans, [container.save() for container in self.containers]]

    @classmethod
    def restore(cls, saved: list[Any]) -> "PendingWork":
        spans, containers = saved
        return cls((Span(*span) for span in spans), map(Container.restore, containers))


class Dispatcher:
    """Runs one level's spans and containers. Each task in flight holds one of a few slots."""

    def __init__(
        self,
        work: PendingWork,
        share: Share,
        output: Output,
        context: Callable[[], TaskContext],
        accept: Callable[[Frequent], None],
        level: Level | None = None,
    ) -> None:
        """Tasks store their entries in segments of `level`, if it is given."""
        self._level = level
        self._work = work
        self._frontier = work.frontier
        self._containers = work.containers
        self._share = share
        self._output = output
        self._context = context
        self._accept = accept
        self._slots = anyio.CapacityLimiter(share.workers)
        self._containers_waiting = 0  # for a slot
        self._changed = Signal()

    async def run(self, evaluator: Evaluator = exact.grow) -> None:
        frontier = self._frontier
        async with anyio.create_task_group() as group:
            for container in self._containers:
                group.start_soon(self._run_container, container)
            while True:
                await self._changed.until(lambda: frontier.is_finished or self._has_slot_for_span())
                if frontier.is_finished:
                    return
                await self._output.drain()
                if self._has_slot_for_span():
                    self._slots.total_tokens = self._slot_count()
                    self._slots.acquire_on_behalf_of_nowait(slot := object())
                    group.start_soon(self._run_spans, evaluator, slot, group)
                    await anyio.lowlevel.checkpoint()  # It takes its first span now.

    async def _run_spans(self, evaluator: Evaluator, slot: object, group: TaskGroup) -> None:
        """Keep the slot for as long as spans are its best use, since a coroutine costs a lot."""
        while self._has_slot_for_span(held=1):
            await self._grow(evaluator, group)
            await self._output.drain()
        self._free_slot(slot)

    def _may_grow(self) -> bool:
        """Each running span may open one more container, so at most two a worker are active."""
        return bool(self._frontier.waiting) and len(self._containers) < self._share.workers

    def _has_slot_for_span(self, held: int = 0) -> bool:
        """Containers go first, since the level may end up waiting for them."""
        if self._containers_waiting or not self._may_grow():
            return False
        others = self._slots.borrowed_tokens - held
        return others < self._share.workers or others < self._slot_count()

    def _slot_count(self) -> int:
        """Two for each worker while there is plenty to do, so that its next task is on its way."""
        workers = self._share.workers
        if self._context().settings.lists_ids:
            return workers  # Memory is reserved for one long result for each.
        # A container is likely to go on for as long as it has run.
        seconds = self._frontier.seconds_waiting + sum(
            each.seconds_spent for each in self._containers
        )
        return 2 * workers if seconds > self._pace().plenty() else workers

    async def _take_slot(self) -> object:
        await self._output.drain()
        self._slots.total_tokens = self._slot_count()
        self._containers_waiting += 1
        try:
            await self._slots.acquire_on_behalf_of(slot := object())
        finally:
            self._containers_waiting -= 1
            self._changed.send()
        return slot

    def _free_slot(self, slot: object) -> None:
        self._slots.release_on_behalf_of(slot)
        self._changed.send()

    def _pace(self) -> Pace:
        return Pace(self._share, self._slots.borrowed_tokens)

    async def _grow(self, evaluator: Evaluator, group: TaskGroup) -> None:
        pace = self._pace()
        wanted, seconds = pace.for_span(self._frontier.seconds_left)
        span = self._frontier.take(wanted, ways=min(1 + pace.idle_workers, _MOST_UNTRIED_WAYS))
        self._changed.send()
        segment = self._level.lend_segment() if self._level is not None else None
        context = self._context()._replace(segment=segment)
        done = await self._share.run(evaluator, context, span, seconds)
        frequent, more = await with_examples(self._share, self._context(), done.frequent)
        self._frontier.finish(span, Span(*done.rest) if done.rest else None, done.seconds + more)
        self._work.cost = self._work.cost.plus(done.cost)
        self._accept(frequent)
        if self._level is not None and segment:
            self._level.take_back(segment)
        if done.undecided:
            container = Container(*done.undecided)
            container.seconds_spent = seconds
            container.is_straggler = done.is_straggler
            self._containers.append(container)
            group.start_soon(self._run_container, container)

    async def _run_container(self, container: Container) -> None:
        """Keep the container's work on the workers. Its verdict cancels what is still out."""
        changed = Signal()
        async with anyio.create_task_group() as group:
            while True:
                await changed.until(lambda: container.wants_task)
                slot = await self._take_slot()
                if container.wants_task:
                    subtask = container.take(self._ways(container))
                    group.start_soon(self._check, container, subtask, slot, changed, group)
                else:
                    self._free_slot(slot)

    async def _check(
        self,
        container: Container,
        subtask: Subtask,
        slot: object,
        changed: Signal,
        group: TaskGroup,
    ) -> None:
        seconds = self._pace().for_subtask(
            container.seconds_spent, len(container.running), len(subtask.state.possible)
        )
        try:
            checked = await self._share.run(
                exact.check, self._context(), container.candidate, subtask, seconds
            )
            frequent, _ = await with_examples(self._share, self._context(), checked.frequent)
        finally:
            self._free_slot(slot)
        if container.is_decided:
            return
        if checked.left is None:
            container.is_decided = True
            self._containers.remove(container)
            self._accept(frequent)
            group.cancel_scope.cancel()
            self._changed.send()
        elif subtask.asks_for_verdict:
            raise Error("a pattern was left undecided, which is a fault in asyncfsm")
        else:
            container.seconds_spent += checked.seconds
            container.absorb(subtask, checked.left)
            changed.send()

    def _ways(self, container: Container) -> int:
        """Splitting repeats some work, so a container splits only for workers that would idle."""
        if container.is_straggler:
            return max(1, self._share.workers - len(container.running))
        if self._may_grow():
            return 1
        slots = self._slot_count() - len(self._frontier.running)
        return max(1, math.ceil(slots / len(self._containers)) - len(container.running))
