"""`asyncfsm serve`."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path

from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.query.fields import Fields, Positive, Text, Whole, option
from asyncfsm.query.resources import Resources, Size
from asyncfsm.service.limits import Limits

EXAMPLE = """
asyncfsm serve                                  # the bundled example, at http://localhost:7000
asyncfsm serve graphs/ --port 7001 --memory 8G
echo '{"op":"mine","graph":"example","top":5}' | nc localhost 7000 | jq
"""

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


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [GRAPH|DIR ...] [options]"
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="GRAPH|DIR", help="default: the bundled example"
    )
    add_fields(parser, ServeOptions, "the server")
    add_fields(parser, Resources, "all jobs together")


def run(arguments: Namespace) -> int:
    from asyncfsm.cli.serving import serve

    options = read_fields(arguments, ServeOptions)
    serve(arguments.paths, options, read_fields(arguments, Resources), options.limits())
    return 0
