"""Checks all candidates of one level on the workers.

One coroutine feeds them spans of candidates. A candidate that outlives its slice gets a container
and a coroutine of its own, which spreads it over whatever workers have nothing else to do.
"""

import math
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

import anyio
from anyio.abc import TaskGroup

from asyncfsm.errors import Error
from asyncfsm.operations.mine import mine_tasks as tasks
from asyncfsm.operations.mine.container import Container, Portion
from asyncfsm.operations.mine.frontier import Frontier, Span
from asyncfsm.operations.mine.mine_tasks import Cost, Found, Setting
from asyncfsm.operations.mine.pacing import Pace
from asyncfsm.runtime.operation import Output, Share

# Something for an idle worker to do for so many seconds. It returns whether there is more.
Pastime = Callable[[float], Awaitable[bool]]


class Signal:
    """Lets one coroutine wait until another has changed something."""

    def __init__(self) -> None:
        self._event = anyio.Event()

    def send(self) -> None:
        self._event.set()

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._event = anyio.Event()
            await self._event.wait()


class Sweep:
    def __init__(self, spans: Iterable[Span], containers: Iterable[Container] = ()) -> None:
        self.frontier = Frontier(spans)
        self.containers = list(containers)
        self.cost = Cost()

    async def run(
        self,
        share: Share,
        output: Output,
        setting: Callable[[], Setting],
        accept: Callable[[Found], None],
        pastime: Pastime | None = None,
    ) -> None:
        run = _Run(self, share, output, setting, accept)
        async with anyio.create_task_group() as group:
            if pastime:
                group.start_soon(run.pass_time, pastime)
            await run.feed()
            group.cancel_scope.cancel()

    def save(self) -> list[Any]:
        spans = [list(span) for span in self.frontier.unfinished()]
        return [spans, [container.save() for container in self.containers]]

    @classmethod
    def restore(cls, saved: list[Any]) -> "Sweep":
        spans, containers = saved
        return cls((Span(*span) for span in spans), map(Container.restore, containers))


class _Run:
    def __init__(
        self,
        sweep: Sweep,
        share: Share,
        output: Output,
        setting: Callable[[], Setting],
        accept: Callable[[Found], None],
    ) -> None:
        self._sweep = sweep
        self._frontier = sweep.frontier
        self._containers = sweep.containers
        self._share = share
        self._output = output
        self._setting = setting
        self._accept = accept
        self._seats = anyio.CapacityLimiter(share.workers)
        self._changed = Signal()
        self._seat_freed = Signal()

    async def feed(self) -> None:
        frontier = self._frontier
        async with anyio.create_task_group() as group:
            for container in self._containers:
                group.start_soon(self._tend, container)
            while True:
                await self._changed.until(lambda: frontier.is_finished or self._may_grow())
                if frontier.is_finished:
                    return
                seat = await self._take_seat()
                pace = self._pace()
                seconds = pace.span(frontier.seconds_left)
                span = frontier.take(seconds, ways=1 + pace.idle_workers)
                group.start_soon(self._grow, span, pace.deadline(seconds), seat, group)

    async def pass_time(self, pastime: Pastime) -> None:
        """Use a worker that the last tasks of the level leave idle."""
        while True:
            await self._seat_freed.until(self._has_idle_worker)
            if not await pastime(self._pace().usual()):
                return

    def _has_idle_worker(self) -> bool:
        is_wanted = self._frontier.waiting or any(each.wants_task for each in self._containers)
        return not is_wanted and 0 < self._seats.borrowed_tokens < self._share.workers

    def _free_seat(self, seat: object) -> None:
        self._seats.release_on_behalf_of(seat)
        self._seat_freed.send()

    def _may_grow(self) -> bool:
        """Each running span may open one more container, so at most twice this many are active."""
        return bool(self._frontier.waiting) and len(self._containers) < self._share.workers

    def _lanes(self) -> int:
        """While there is plenty to do, each worker's next task is already on its way."""
        workers = self._share.workers
        # A container is likely to go on for as long as it has run.
        seconds = self._frontier.seconds_waiting + sum(
            each.seconds_spent for each in self._containers
        )
        return 2 * workers if seconds > 2 * workers * self._pace().usual() else workers

    async def _take_seat(self) -> object:
        await self._output.drain()
        self._seats.total_tokens = self._lanes()
        seat = object()
        await self._seats.acquire_on_behalf_of(seat)
        return seat

    def _pace(self) -> Pace:
        return Pace(self._share, self._seats.borrowed_tokens)

    async def _grow(self, span: Span, seconds: float, seat: object, group: TaskGroup) -> None:
        grown = await self._share.run(tasks.grow, self._setting(), span, seconds)
        self._frontier.finish(span, grown.rest, grown.cost.seconds)
        self._sweep.cost = self._sweep.cost.plus(grown.cost)
        self._accept(grown.found)
        if grown.left_open:
            container = Container(*grown.left_open)
            container.seconds_spent = seconds
            container.is_straggler = grown.is_straggler
            self._containers.append(container)
            group.start_soon(self._tend, container)
        self._free_seat(seat)
        self._changed.send()

    async def _tend(self, container: Container) -> None:
        """Keep the container's work on the workers. Its verdict cancels what is still out."""
        changed = Signal()
        async with anyio.create_task_group() as group:
            while True:
                await changed.until(lambda: container.wants_task)
                seat = await self._take_seat()
                if container.wants_task:
                    portion = container.take(self._ways(container))
                    group.start_soon(self._check, container, portion, seat, changed, group)
                else:
                    self._free_seat(seat)

    async def _check(
        self,
        container: Container,
        portion: Portion,
        seat: object,
        changed: Signal,
        group: TaskGroup,
    ) -> None:
        seconds = self._pace().portion(container.seconds_spent, len(container.running))
        try:
            checked = await self._share.run(
                tasks.check, self._setting(), container.subject, portion, seconds
            )
        finally:
            self._free_seat(seat)
        if container.is_decided:
            return
        if checked.left is None:
            container.is_decided = True
            self._containers.remove(container)
            self._accept(checked.found)
            group.cancel_scope.cancel()
            self._changed.send()
        elif portion.asks_for_verdict:
            raise Error("a pattern was left undecided, which is a fault in asyncfsm")
        else:
            container.seconds_spent += checked.seconds
            container.absorb(portion, checked.left)
            changed.send()

    def _ways(self, container: Container) -> int:
        """Splitting repeats some work, so a container splits only for workers that would idle."""
        if container.is_straggler:
            return max(1, self._share.workers - len(container.running))
        if self._may_grow():
            return 1
        lanes = self._lanes() - len(self._frontier.running)
        return max(1, math.ceil(lanes / len(self._containers)) - len(container.running))
