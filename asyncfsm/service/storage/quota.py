"""Keeps the logs and uploads within the disk quota and the retention time."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from asyncfsm.errors import LimitError


@dataclass(slots=True)
class _Item:
    size: int
    users: int = 0


class Quota:
    """Tracks stored items by name. To make room it evicts unpinned ones, least recent first."""

    def __init__(
        self,
        most_bytes: int,
        most_items: int,
        remove: Callable[[str], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.most_bytes = most_bytes
        self.used_bytes = 0
        self._most_items = most_items
        self._remove = remove
        self._clock = clock
        self._items: dict[str, _Item] = {}
        self._unused_since: OrderedDict[str, float] = OrderedDict()
        self._unused_bytes = 0

    def restore(self, name: str, size: int, unused_since: float) -> None:
        """Add an item that an earlier server left. Add the least recently used first."""
        self._items[name] = _Item(size)
        self._unused_since[name] = unused_since
        self._unused_bytes += size
        self.used_bytes += size

    def pin(self, name: str) -> None:
        """Keep `name`, which may be new, until it is unpinned."""
        item = self._items.setdefault(name, _Item(0))
        item.users += 1
        if self._unused_since.pop(name, None) is not None:
            self._unused_bytes -= item.size

    def unpin(self, name: str) -> None:
        item = self._items[name]
        item.users -= 1
        if item.users == 0:
            self._unused_since[name] = self._clock()
            self._unused_bytes += item.size
            while len(self._unused_since) > self._most_items:
                self._remove_oldest()

    @contextmanager
    def pinned(self, name: str) -> Iterator[None]:
        self.pin(name)
        try:
            yield
        finally:
            self.unpin(name)

    def check(self, size: int, held: int = 0) -> None:
        """Raise LimitError if an item that has `held` bytes could not get `size` more."""
        # Without this, one endless job would push out everybody's results.
        if held + size > self.most_bytes // 2:
            message = f"one log or upload may take half of the disk quota of {self.most_bytes:,}"
            raise LimitError(f"{message} bytes (--quota)", "quota")
        if self.used_bytes - self._unused_bytes + size > self.most_bytes:
            message = f"running jobs fill the disk quota of {self.most_bytes:,} bytes (--quota)"
            raise LimitError(message, "quota")

    def grow(self, name: str, size: int) -> None:
        """Make room for `size` more bytes of a pinned item, or raise LimitError."""
        self.check(size, self._items[name].size)
        self.make_room(size)
        self.resize(name, self._items[name].size + size)

    def make_room(self, size: int) -> None:
        """Evict until `size` more bytes fit, or until all that is left is pinned."""
        while self._unused_since and self.used_bytes + size > self.most_bytes:
            self._remove_oldest()

    def resize(self, name: str, size: int) -> None:
        """Record the true size of a pinned item."""
        item = self._items[name]
        self.used_bytes += size - item.size
        item.size = size

    def forget(self, name: str) -> None:
        size = self._items.pop(name).size
        self.used_bytes -= size
        if self._unused_since.pop(name, None) is not None:
            self._unused_bytes -= size

    def expire(self, seconds: float) -> None:
        """Remove what has not been used for that long."""
        horizon = self._clock() - seconds
        while self._unused_since and next(iter(self._unused_since.values())) < horizon:
            self._remove_oldest()

    def _remove_oldest(self) -> None:
        name = next(iter(self._unused_since))
        self.forget(name)
        self._remove(name)
