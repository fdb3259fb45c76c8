"""The flags of `asyncfsm serve`, and the server's limits."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from asyncfsm.query.fields import Fields, Positive, Text, Whole, option
from asyncfsm.query.resources import Resources, Size

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 7000
SMALL_REQUEST_BYTES = 2**14
LIGHT_REQUEST_BYTES = 2**21  # The server keeps this much ready to parse a request, and to draw one.
_DAY = 24 * 3600


@dataclass(frozen=True, kw_only=True)
class ServerLimits:
    """docs/service.md lists these with their error codes."""

    request_bytes: int = 2**20
    request_depth: int = 16
    upload_bytes: int = 4 * 2**30
    connections: int = 1000
    large_requests: int = 16  # uploads and requests over SMALL_REQUEST_BYTES arriving at once
    kept_request_bytes: int = 2**23  # for the requests of unfinished jobs that are not small
    unfinished_jobs: int = 256  # running or queued
    kept_jobs: int = 10_000
    idle_seconds: float = 60  # the wait for a whole request, or for an upload's next chunk
    stalled_seconds: float = _DAY  # the wait for a client that reads nothing
    retention_seconds: float = 7 * _DAY
    quota_bytes: int = 20 * 2**30
    work_quota_bytes: int | None = None  # None is half of the disk's free space
    checkpoint_seconds: float = 5
    health_seconds: float = 1  # between two looks at whether work moves


@dataclass(frozen=True, kw_only=True)
class ServeOptions(Fields):
    port: int = option(DEFAULT_PORT, Whole(0, 65535), "default: 7000; 0 takes a free one", "PORT")
    host: str = option(DEFAULT_HOST, Text(), "one that is not loopback needs a token", "HOST")
    token_file: str | None = option(None, Text(), "default: the variable ASYNCFSM_TOKEN", "FILE")
    state_dir: str | None = option(
        None, Text(), "for logs and uploads (default: ~/.local/state/asyncfsm/PORT)", "DIR"
    )
    quota: int = option(
        ServerLimits.quota_bytes, Size(), "disk for logs and uploads (default: 20G)", "SIZE"
    )
    work_quota: int | None = option(
        None, Size(), "disk for working files (default: half of what is free)", "SIZE"
    )
    max_connections: int = option(
        ServerLimits.connections, Whole(1, 10**6), "clients at once (default: 1000)", "N"
    )
    keep_days: float = option(
        ServerLimits.retention_seconds / _DAY, Positive(), "days to keep them (default: 7)", "DAYS"
    )

    def state_folder(self, port: int) -> Path:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return Path(self.state_dir or os.path.join(home, "asyncfsm", str(port)))

    def limits(self) -> ServerLimits:
        return ServerLimits(
            connections=self.max_connections,
            quota_bytes=self.quota,
            work_quota_bytes=self.work_quota,
            retention_seconds=self.keep_days * _DAY,
        )


class ServerSettings(NamedTuple):
    """What a running server was started with."""

    paths: Sequence[Path]
    resources: Resources
    limits: ServerLimits
    token: str | None
