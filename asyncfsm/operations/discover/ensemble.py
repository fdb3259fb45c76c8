"""The random graphs of a job: makes each when it is needed, and runs a few at a time."""

import itertools
from collections.abc import Awaitable, Callable, Iterable

import anyio

from asyncfsm.graph.file import GraphFile
from asyncfsm.graph.random_graphs import NullModel, draw_seed, write_random_graph
from asyncfsm.runtime.derived import Derived, derived_share
from asyncfsm.runtime.operation import Share

MOST_LANES = 8
_MOST_KEPT_BYTES = 1 << 30

Visit = Callable[[int, GraphFile, Share], Awaitable[None]]


class Ensemble:
    """A random graph stays on disk for its next use if there is room, and is made again if not."""

    def __init__(self, graph: GraphFile, share: Share, seed: int, lanes: int) -> None:
        """`lanes` graphs are in use at once, so that workers have one while another is made."""
        self._graph = graph
        self._share = share
        self.seed = seed
        self._lanes = lanes
        self._kept: dict[tuple[NullModel, int], str] = {}
        self._names = (f"random{number}.graph" for number in itertools.count())
        room = min(_MOST_KEPT_BYTES, share.free_disk // 4)
        self._most_kept = room // graph.nbytes

    async def visit(self, model: NullModel, numbers: Iterable[int], visit: Visit) -> None:
        """Call `visit` with each number, its random graph, and a share that runs tasks on that."""
        waiting = iter(numbers)

        async def run_lane(lane: int) -> None:
            for number in waiting:
                name = self._kept.get((model, number)) or await self._make(model, number)
                share = derived_share(self._share, Derived(name, lane, self._lanes))
                await visit(number, GraphFile(share.folder / name), share)
                if len(self._kept) < self._most_kept:
                    self._kept[model, number] = name
                if (model, number) not in self._kept:
                    self._share.discard(name)

        async with anyio.create_task_group() as group:
            for lane in range(self._lanes):
                group.start_soon(run_lane, lane)

    async def _make(self, model: NullModel, number: int) -> str:
        name = next(self._names)
        path, seed = self._share.folder / name, draw_seed(self.seed, model, number)
        poll = anyio.from_thread.check_cancelled
        await anyio.to_thread.run_sync(write_random_graph, self._graph, path, model, seed, poll)
        await self._share.publish(name)
        return name
