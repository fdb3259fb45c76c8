"""Drops the results that a resumed job finds again."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from itertools import islice
from pathlib import Path

from asyncfsm.errors import Error

_KEYS_AT_ONCE = 900  # Old versions of SQLite allow a statement 999 parameters.
_STEPS_BETWEEN_CHECKS = 100_000


class OrderedResults:
    """For results that always come in one order: the first `repeats` are in the log already."""

    def __init__(self, repeats: int, last: bytes) -> None:
        """`last` is the body of the log's last result."""
        self._repeats = repeats
        self._last = last

    def fresh(self, record_type: str, bodies: Sequence[bytes]) -> Sequence[bytes]:
        dropped = min(self._repeats, len(bodies))
        self._repeats -= dropped
        if dropped and not self._repeats and bodies[dropped - 1] != self._last:
            raise Error("the job's results now come in another order; start it again")
        return bodies[dropped:]


class LoggedResults:
    """The results that a log holds, indexed on disk because they may not fit in memory.

    It covers the whole log, because an operation may start over rather than use its checkpoint.
    """

    def __init__(
        self,
        path: Path,
        results: Iterable[tuple[str, bytes]],
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> None:
        with _disk_errors():
            self._index = index = sqlite3.connect(
                path, check_same_thread=False, cached_statements=2
            )
            index.set_progress_handler(check_cancelled, _STEPS_BETWEEN_CHECKS)
            index.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; CREATE TABLE seen (key BLOB)"
            )
            keys = (_key(*result) for result in results)
            try:
                with index:
                    while batch := list(islice(keys, _KEYS_AT_ONCE)):
                        index.execute(f"INSERT INTO seen VALUES {_places(batch)}", batch)
                    # Sorting once is many times quicker than keeping the keys in order.
                    index.execute("CREATE INDEX by_key ON seen (key)")
            finally:
                check_cancelled()
            index.set_progress_handler(None, 0)

    def fresh(self, record_type: str, bodies: Sequence[bytes]) -> list[bytes]:
        keys, seen = [_key(record_type, body) for body in bodies], set[bytes]()
        with _disk_errors():
            for first in range(0, len(keys), _KEYS_AT_ONCE):
                batch = keys[first : first + _KEYS_AT_ONCE]
                query = f"SELECT key FROM seen WHERE key IN ({_places(batch)})"
                seen.update(key for (key,) in self._index.execute(query, batch))
        return [body for key, body in zip(keys, bodies, strict=True) if key not in seen]

    def close(self) -> None:
        self._index.close()


def _places(values: Sequence[bytes]) -> str:
    return ",".join(["(?)"] * len(values))


def _key(record_type: str, body: bytes) -> bytes:
    # Embeddings share their pattern's id. Other records may come again with other examples or
    # lower bounds, so only their first field, the id, counts.
    identity = body if record_type == "embedding" else body[: body.find(b'",')]
    return blake2b(record_type.encode() + identity, digest_size=12).digest()


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise Error(f"cannot index the job's log: {error}", "disk_full") from error
