"""Standard output that never blocks the event loop.

O_NONBLOCK would affect other programs that share the descriptor, so this polls before each write.
A writable pipe takes PIPE_BUF bytes atomically, so a run that is cut short leaves whole lines.
"""

import os
import select
import stat
from collections import deque

import anyio

_STDOUT = 1
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.001, 0.02


class NonBlockingStdout:
    def __init__(self) -> None:
        self.backlog = 0
        self.written = 0
        self._is_file = stat.S_ISREG(os.fstat(_STDOUT).st_mode)
        self._pending: deque[bytes] = deque()
        self._offset = 0
        self._poll = select.poll()
        self._poll.register(_STDOUT, select.POLLOUT)

    def write(self, lines: bytes) -> None:
        if lines:
            self._pending.append(lines)
            self.backlog += len(lines)
        self.push()

    def push(self) -> None:
        """Write what the reader has room for. Raises BrokenPipeError once it has gone."""
        while self._is_writable() and self._pending:
            lines, start = self._pending[0], self._offset
            end = len(lines) if self._is_file else start + select.PIPE_BUF
            end = lines.rfind(b"\n", start, end) + 1 or end
            try:
                count = os.write(_STDOUT, memoryview(lines)[start:end])
            except BlockingIOError:
                return
            self._offset += count
            self.backlog -= count
            self.written += count
            if self._offset == len(lines):
                self._pending.popleft()
                self._offset = 0

    async def drain(self, to: int = 0) -> None:
        pause = _SHORTEST_PAUSE
        while self.backlog > to:
            await anyio.sleep(pause)
            before = self.written
            self.push()
            pause = _SHORTEST_PAUSE if self.written > before else min(2 * pause, _LONGEST_PAUSE)

    def _is_writable(self) -> bool:
        events = [event for _, event in self._poll.poll(0)]
        if events and events[0] & (select.POLLERR | select.POLLHUP):
            raise BrokenPipeError
        return bool(events)
