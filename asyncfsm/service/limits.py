"""The server's stated limits. docs/service.md lists them with their error codes."""

from dataclasses import dataclass

SMALL_REQUEST_BYTES = 2**14


@dataclass(frozen=True, kw_only=True)
class Limits:
    request_bytes: int = 2**20
    request_depth: int = 16
    upload_bytes: int = 4 * 2**30
    connections: int = 1000
    # Uploads, and requests over `SMALL_REQUEST_BYTES`, that may be arriving at once.
    large_requests: int = 16
    # Running or queued.
    unfinished_jobs: int = 256
    kept_jobs: int = 10_000
    # For a whole request to arrive, and between two pieces of an upload.
    idle_seconds: float = 60
    # For a client that reads nothing.
    stalled_seconds: float = 24 * 3600
    retention_seconds: float = 7 * 24 * 3600
    quota_bytes: int = 20 * 2**30
    checkpoint_seconds: float = 5
