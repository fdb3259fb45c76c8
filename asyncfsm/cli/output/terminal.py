"""Messages on standard error."""

import os
from contextlib import suppress

from asyncfsm.errors import printable


def say(message: str) -> None:
    show(f"asyncfsm: {printable(message)}\n")


def show(text: str) -> None:
    """Write without escaping. A failure is ignored, so a closed standard error ends no run."""
    with suppress(OSError):
        os.write(2, text.encode(errors="backslashreplace"))
