"""Receives files, and stores each content once under its SHA-256.

A file that is arriving is a working file. Only a whole one pushes anything out of the quota.
"""

import hashlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from anyio import to_thread

from asyncfsm.errors import LimitError
from asyncfsm.query.resources import size_text
from asyncfsm.service.storage.checkpoint import sync
from asyncfsm.service.storage.store import Store

_BATCH_BYTES = 2**18


def check_upload_size(store: Store, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise LimitError(f"an upload may take at most {size_text(most_bytes)}", "too_large")
    store.quota.check(size)
    store.work_quota.check(size)


async def receive_upload(
    store: Store, name: str, receive: Callable[[], Awaitable[bytes]], most_bytes: int
) -> tuple[str, int]:
    """Store the chunks from `receive` until it returns none. Returns the digest and the size."""
    folder = store.scratch_path()
    try:
        folder.mkdir()
        with store.work_quota.bounded(folder):
            digest, size = await _write(store, folder / name, receive, most_bytes)
        store.keep_upload(folder / name, digest, size)
    finally:
        store.discard(folder)
    with store.quota.pinned(f"uploads/{digest}"):
        await to_thread.run_sync(sync, store.folder / "uploads")
    return digest, size


async def _write(
    store: Store, path: Path, receive: Callable[[], Awaitable[bytes]], most_bytes: int
) -> tuple[str, int]:
    digest, size, batch = hashlib.sha256(), 0, bytearray()
    with path.open("wb") as file:

        def flush() -> None:
            digest.update(batch)
            file.write(batch)
            batch.clear()

        while chunk := await receive():
            size += len(chunk)
            check_upload_size(store, size, most_bytes)
            batch += chunk
            if len(batch) >= _BATCH_BYTES:
                await to_thread.run_sync(flush)
        await to_thread.run_sync(flush)
    await to_thread.run_sync(sync, path)
    await to_thread.run_sync(sync, path.parent)
    return digest.hexdigest(), size
