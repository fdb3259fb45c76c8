"""The settings of `asyncfsm serve`."""

import os
from dataclasses import dataclass
from pathlib import Path

from asyncfsm.query.fields import Fields, Positive, Text, Whole, option
from asyncfsm.query.resources import Size
from asyncfsm.service.limits import Limits

_DAY = 24 * 3600


@dataclass(frozen=True, kw_only=True)
class ServeOptions(Fields):
    port: int = option(7000, Whole(0, 65535), "for TCP and HTTP (default: 7000; 0: any)", "PORT")
    host: str = option("127.0.0.1", Text(), "any but loopback needs a token", "HOST")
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
