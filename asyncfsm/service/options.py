"""The settings of `asyncfsm serve`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from asyncfsm.query.fields import Fields, Positive, Text, Whole, option
from asyncfsm.query.resources import Resources, Size
from asyncfsm.service.limits import Limits

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 7000
_DAY = 24 * 3600


@dataclass(frozen=True, kw_only=True)
class ServeOptions(Fields):
    port: int = option(DEFAULT_PORT, Whole(0, 65535), "for TCP and HTTP (7000; 0 for any)", "PORT")
    host: str = option(DEFAULT_HOST, Text(), "any but loopback needs a token", "HOST")
    token_file: str | None = option(None, Text(), "default: the variable ASYNCFSM_TOKEN", "FILE")
    state_dir: str | None = option(
        None, Text(), "for logs and uploads (default: ~/.local/state/asyncfsm/PORT)", "DIR"
    )
    quota: int = option(
        Limits.quota_bytes, Size(), "the most that they take (default: 20G)", "SIZE"
    )
    keep_days: float = option(
        Limits.retention_seconds / _DAY, Positive(), "how long they stay (default: 7)", "DAYS"
    )

    def state_folder(self, port: int) -> Path:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return Path(self.state_dir or os.path.join(home, "asyncfsm", str(port)))

    def limits(self) -> Limits:
        return Limits(quota_bytes=self.quota, retention_seconds=self.keep_days * _DAY)


class ServerSettings(NamedTuple):
    """What a running server was started with."""

    paths: Sequence[Path]
    resources: Resources
    limits: Limits
    token: str | None
