"""Drops the results that a resumed job finds again."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from pathlib import Path

from asyncfsm.errors import Error


class LoggedResults:
    """The results that a log holds, indexed on disk because they may not fit in memory.

    It covers the whole log, because an operation may start over rather than use its checkpoint.
    """

    def __init__(self, path: Path, results: Iterable[tuple[str, bytes]]) -> None:
        with _disk_errors():
            self._index = sqlite3.connect(path, check_same_thread=False)
            self._index.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                "CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID"
            )
            with self._index:
                keys = ((_key(*result),) for result in results)
                self._index.executemany("INSERT OR IGNORE INTO seen VALUES (?)", keys)

    def fresh(self, record_type: str, bodies: Sequence[bytes]) -> list[bytes]:
        with _disk_errors():
            return [body for body in bodies if not self._holds(_key(record_type, body))]

    def close(self) -> None:
        self._index.close()

    def _holds(self, key: bytes) -> bool:
        return bool(self._index.execute("SELECT 1 FROM seen WHERE key = ?", (key,)).fetchone())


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
