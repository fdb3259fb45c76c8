"""Runs several plans as one program, on all workers.

A piece is a paused program, saved as bytes that any worker can resume; the empty piece is the whole
program. DecoMine divides the outermost loop among threads that steal work (section 7.4). Here a
piece that outlives its time slice is split at any shared loop, so even one hub is spread out.
"""

import marshal
from base64 import b64decode, b64encode
from collections.abc import Mapping
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

import anyio

from asyncfsm.operations.count.count_plan import CountPlan
from asyncfsm.operations.count.count_tasks import PackedProgram, run_piece
from asyncfsm.operations.count.program import Program
from asyncfsm.runtime.operation import Share

if TYPE_CHECKING:
    from anyio.abc import TaskGroup

# Plans in one program share loops and sets, but their results come only when all of it has run.
# So a program takes this long at most, or else this share of what is left.
_RUN_SECONDS, _RUN_SHARE = 3.0, 0.5
_MOST_NODES = 4000
_FIRST_SLICE_SECONDS = 0.002  # short, since the other workers are idle until it is split
_PIECE_FORMAT = b"1"
_MARSHAL_VERSION = 2  # The bytes of later versions depend on reference counts.


class ProgramRun:
    def __init__(
        self, program: Program, plans: list[CountPlan], most_bytes: int, own_bytes: int
    ) -> None:
        """Add to the program as many of the plans that it still lacks as fit together.

        A worker needs `own_bytes` anyway.
        """
        self.plans = program.plans
        most_seconds = max(_RUN_SECONDS, _RUN_SHARE * sum(plan.seconds for plan in plans))
        seconds = 0.0
        for plan in plans[len(self.plans) :]:
            seconds += plan.seconds
            is_full = seconds > most_seconds
            is_full |= program.bytes + plan.bytes > most_bytes or len(program.nodes) > _MOST_NODES
            if is_full and plan.nests and self.plans:
                break
            program.add(plan)
        nodes = marshal.dumps(program.nodes, _MARSHAL_VERSION)
        name = blake2b(nodes, digest_size=16, salt=_PIECE_FORMAT).hexdigest()
        allowance = own_bytes + min(program.bytes, most_bytes)
        self._packed = PackedProgram(name, nodes, program.number_bytes, allowance)
        self._roots = program.roots
        self._roots_done = 0
        self._sums = [0] * sum(len(plan.nests) for plan in self.plans)
        self._waiting = [b""] if self._sums else []
        self._running: dict[object, bytes] = {}
        self._fits = True

    @property
    def share_done(self) -> float:
        return min(1.0, self._roots_done / self._roots)

    async def run(self, share: Share) -> list[int] | None:
        """Each plan's sum before its corrections. None if it no longer fits in memory."""
        async with anyio.create_task_group() as group:
            self._launch(share, group)
        if not self._fits:
            return None
        sums = iter(self._sums)
        return [sum(weight * next(sums) for weight, _ in plan.nests) for plan in self.plans]

    def checkpoint(self) -> dict[str, Any]:
        pieces = [*self._waiting, *self._running.values()]
        return {
            "name": self._packed.name,
            "sums": list(map(str, self._sums)),
            "pieces": [b64encode(piece).decode() for piece in pieces],
            "roots_done": self._roots_done,
        }

    def resume(self, saved: Mapping[str, Any]) -> None:
        """Resume from a checkpoint, unless it was made for a different program."""
        if saved["name"] == self._packed.name:
            self._sums = list(map(int, saved["sums"]))
            self._waiting = list(map(b64decode, saved["pieces"]))
            self._roots_done = saved["roots_done"]

    def _launch(self, share: Share, group: "TaskGroup") -> None:
        while self._fits and self._waiting and len(self._running) < 2 * share.workers:
            ticket = object()
            self._running[ticket] = self._waiting.pop()
            group.start_soon(self._advance, share, group, ticket)

    async def _advance(self, share: Share, group: "TaskGroup", ticket: object) -> None:
        piece, pieces = self._running[ticket], len(self._waiting) + len(self._running)
        ways = max(1, 2 * share.workers // pieces)
        seconds = share.slice_seconds if piece else min(share.slice_seconds, _FIRST_SLICE_SECONDS)
        done = await share.run(run_piece, self._packed, piece, ways, seconds)
        if done is None:
            self._fits = False
            return
        del self._running[ticket]
        self._sums = list(map(int.__add__, self._sums, done.sums))
        self._waiting += done.pieces
        self._roots_done += done.roots_done
        self._launch(share, group)
