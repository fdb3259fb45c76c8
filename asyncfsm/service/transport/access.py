"""Access control: the token, and checks against requests from other sites' pages."""

import hmac
import ipaddress
import os
from collections.abc import Mapping
from urllib.parse import urlsplit

from asyncfsm.errors import Error, InputError

TOKEN_VARIABLE = "ASYNCFSM_TOKEN"


def find_token(path: str | None = None) -> str | None:
    """The token in the file at `path`, or else in the environment."""
    if path is None:
        return os.environ.get(TOKEN_VARIABLE, "").strip() or None
    try:
        with open(path, encoding="utf-8-sig") as file:
            token = file.read().strip()
    except OSError as error:
        raise InputError(f"cannot read the token file {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"the token file {path} is not text") from None
    if not token:
        raise InputError(f"the token file {path} is empty")
    return token


def check_token(expected: str | None, given: object) -> None:
    if expected is None:
        return
    if not isinstance(given, str):
        raise Error("this server needs a token", "unauthorized")
    if not hmac.compare_digest(_bytes(expected), _bytes(given)):
        raise Error("the token is wrong", "unauthorized")


def check_site(headers: Mapping[str, str], has_token: bool, *, is_public: bool = False) -> None:
    """Refuse an HTTP request that a page of another origin made, unless `is_public`."""
    host = headers.get("Host", "localhost")
    # With DNS rebinding, another site's name resolves to this machine and its page counts as ours.
    # That page cannot know the token, so a server with a token accepts any Host.
    if not has_token and not is_loopback(_host_name(host)):
        raise Error("without a token, the Host header must name this machine", "forbidden")
    origin = headers.get("Origin")
    is_foreign = origin is not None and origin.lower().partition("://")[2] != host.lower()
    is_foreign |= headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
    if is_foreign and not is_public:
        raise Error("pages of other origins may not use this server", "forbidden")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host_name(header: str) -> str:
    try:
        parts = urlsplit(f"//{header}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == header and "@" not in header else ""


def _bytes(token: str) -> bytes:
    return token.encode(errors="surrogatepass")
