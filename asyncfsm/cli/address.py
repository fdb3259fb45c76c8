"""The flags that say which server to use."""

import re
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from asyncfsm.errors import InputError

if TYPE_CHECKING:
    from asyncfsm.service.transport.wire import Address

_ADDRESS = r"(?:http://)?(?:\[([^\]]+)\]|([^:/\s]*))(?::([0-9]{1,5}))?/?"


def add_server_flags(group: Any, help: str = "the server (default: 127.0.0.1:7000)") -> None:
    group.add_argument("--server", metavar="HOST:PORT", help=help)
    group.add_argument(
        "--token-file", metavar="FILE", help="its token (default: the variable ASYNCFSM_TOKEN)"
    )


def read_address(arguments: Namespace) -> "Address":
    from asyncfsm.service.transport.guards import find_token
    from asyncfsm.service.transport.wire import DEFAULT_HOST, DEFAULT_PORT, Address

    text = arguments.server or ""
    parts = re.fullmatch(_ADDRESS, f":{text}" if text.isdigit() else text)
    if not parts or not 0 < int(parts[3] or DEFAULT_PORT) < 2**16:
        raise InputError(f"--server must be HOST:PORT, not {text!r}")
    host, port = parts[1] or parts[2] or DEFAULT_HOST, int(parts[3] or DEFAULT_PORT)
    return Address(host, port, find_token(arguments.token_file))
