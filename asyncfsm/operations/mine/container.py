"""A pattern container: a candidate that outlived its time slice, and the work that is left on it.

This is T-FSM's pattern container (section 3.1), whose tasks share its domains in memory. Here
workers are processes, so the container hands out subtasks with a copy of the domains, and merges
what comes back. Only workers can score a domain, so a subtask with no work in it asks one for the
verdict.
"""

import math
from base64 import b64decode, b64encode
from collections import Counter
from itertools import groupby
from typing import Any, NamedTuple

Scan = tuple[int, int, int, int]  # pass, column, and the vertices [begin, end)
Branch = tuple[int, int, bytes]  # column, root vertex, and the part of its search

# Lists of branches are cut to this, so that a task stays small however wide a search gets.
MOST_BRANCHES = 512
# Work that outlived a slice is split at most this many ways: more parts would mostly be empty.
FAN_OUT = 3


class PackedCandidate(NamedTuple):
    """The candidate, packed by the kernel."""

    pattern: bytes
    first_bits: list[int]  # where each pattern vertex's column starts
    sub_patterns: list[tuple[int, float]]  # each one's number in its level, and its support


class CheckState(NamedTuple):
    """The columns as bitsets, and work to do on them."""

    possible: bytes
    confirmed: bytes
    scans: list[Scan]
    branches: list[Branch]
    finished: int = 0  # a bit for each column that needs no more work


class Subtask(NamedTuple):
    number: int
    state: CheckState
    in_branches: list[tuple[int, int]]

    @property
    def asks_for_verdict(self) -> bool:
        return not self.state.scans and not self.state.branches


class Container:
    def __init__(self, candidate: PackedCandidate, state: CheckState) -> None:
        self.candidate = candidate
        self.running: dict[int, Subtask] = {}
        self.seconds_spent = 0.0
        self.is_decided = False
        self.is_straggler = False  # whether a plan expects it to take long
        self._length = len(state.possible)
        self._possible = int.from_bytes(state.possible, "little")
        self._confirmed = int.from_bytes(state.confirmed, "little")
        self._scans = list(state.scans)
        self._branches = list(state.branches)
        self._open_branches = Counter(branch[:2] for branch in state.branches)
        self._finished = 0
        self._subtasks = 0
        self._most_ways = FAN_OUT

    @property
    def wants_task(self) -> bool:
        return not self.is_decided and bool(self._scans or self._branches or not self.running)

    def take(self, ways: int) -> Subtask:
        """One in `ways` of each kind of work that is waiting."""
        ways = min(ways, self._most_ways)
        self._most_ways = self._most_ways - 1 if ways > 1 else 1
        self._subtasks += 1
        state = self._state(self._take_scans(ways), self._take_branches(ways))
        subtask = Subtask(self._subtasks, state, list(self._open_branches))
        self.running[subtask.number] = subtask
        return subtask

    def absorb(self, subtask: Subtask, left: CheckState) -> None:
        del self.running[subtask.number]
        self._possible &= int.from_bytes(left.possible, "little")
        self._confirmed |= int.from_bytes(left.confirmed, "little")
        self._finished |= left.finished
        self._scans = [scan for scan in self._scans + left.scans if not self._is_finished(scan[1])]
        self._branches += left.branches
        if left.scans or left.branches:
            self._most_ways += FAN_OUT - 1
        self._open_branches.update(branch[:2] for branch in left.branches)
        self._open_branches.subtract(branch[:2] for branch in subtask.state.branches)
        for (column, root), count in list(self._open_branches.items()):
            bit = 1 << self.candidate.first_bits[column] + root
            if self._confirmed & bit or self._is_finished(column):
                # One embedding settles the search: its other branches are dropped.
                self._branches = [
                    branch for branch in self._branches if branch[:2] != (column, root)
                ]
                del self._open_branches[column, root]
            elif not count:
                self._possible &= ~bit
                del self._open_branches[column, root]

    def _is_finished(self, column: int) -> bool:
        return bool(self._finished >> column & 1)

    def _take_scans(self, ways: int) -> list[Scan]:
        taken, kept = [], []
        for _, group in groupby(sorted(self._scans), key=lambda scan: scan[:2]):
            scans = list(group)
            wanted = math.ceil(sum(end - begin for _, _, begin, end in scans) / ways)
            for number, column, begin, end in scans:
                middle = min(end, begin + wanted)
                wanted -= middle - begin
                if begin < middle:
                    taken.append((number, column, begin, middle))
                if middle < end:
                    kept.append((number, column, middle, end))
        self._scans = kept
        return taken

    def _take_branches(self, ways: int) -> list[Branch]:
        # Early branches are the largest, so dealing them out in turn balances the subtasks.
        dealt = slice(-1, -1 - ways * MOST_BRANCHES, -ways)
        taken = self._branches[dealt][::-1]
        del self._branches[dealt]
        return taken

    def _state(self, scans: list[Scan], branches: list[Branch]) -> CheckState:
        possible, confirmed = (
            bits.to_bytes(self._length, "little") for bits in (self._possible, self._confirmed)
        )
        return CheckState(possible, confirmed, scans, branches)

    def save(self) -> list[Any]:
        """As JSON, with the running subtasks waiting again."""
        running = [subtask.state for subtask in self.running.values()]
        scans = self._scans + [scan for state in running for scan in state.scans]
        branches = self._branches + [branch for state in running for branch in state.branches]
        state = self._state(scans, branches)
        packed = (self.candidate.pattern, state.possible, state.confirmed)
        boxes = [(column, root, b64encode(box).decode()) for column, root, box in branches]
        return [[b64encode(part).decode() for part in packed], *self.candidate[1:], scans, boxes]

    @classmethod
    def restore(cls, saved: list[Any]) -> "Container":
        packed, first_bits, sub_patterns, scans, boxes = saved
        pattern, possible, confirmed = map(b64decode, packed)
        branches = [(column, root, b64decode(box)) for column, root, box in boxes]
        state = CheckState(possible, confirmed, list(map(tuple, scans)), branches)
        return cls(PackedCandidate(pattern, first_bits, list(map(tuple, sub_patterns))), state)
