"""Messages on standard error."""

import os
from contextlib import suppress


def _escaped(text: str) -> str:
    """The text with its control characters escaped, so that a terminal does not act on them."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(message: str) -> None:
    show(f"asyncfsm: {_escaped(message)}\n")


def show(text: str) -> None:
    """Write as is. A run goes on when nobody reads standard error."""
    with suppress(OSError):
        os.write(2, text.encode(errors="backslashreplace"))
