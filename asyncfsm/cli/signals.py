"""What Ctrl-C, SIGTERM and SIGHUP do: exit at once, wait for a safe moment, or tell the event loop.

The handler never raises. It runs between any two instructions, where an exception can be swallowed
by a finalizer or a fork hook, crash a native module's import, or skip a clean-up.
"""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NoReturn

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_clean_ups: list[Callable[[], object]] = []
_waiting: list[int] = []


def _exit(number: int) -> NoReturn:
    for remove in _clean_ups:
        with suppress(OSError):
            remove()
    os._exit(128 + number)


# A stack of reactions to a signal, of which the last applies. None makes the signal wait.
_reactions: list[Callable[[int], object] | None] = [_exit]


def install() -> None:
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _receive)


def at_stop(remove: Callable[[], object]) -> None:
    """Call `remove`, which deletes a temporary file, if a signal ends the command at once."""
    _clean_ups.append(remove)


def deferred() -> AbstractContextManager[None]:
    """A signal waits for the end of the block, or for a `listening` inside it."""
    return _reacting(None)


def listening(stop: Callable[[int], object]) -> AbstractContextManager[None]:
    """The running loop calls `stop` with the signal's number, and the command ends by itself."""
    import asyncio

    loop = asyncio.get_running_loop()
    return _reacting(lambda number: loop.call_soon_threadsafe(stop, number))


@contextmanager
def _reacting(reaction: Callable[[int], object] | None) -> Iterator[None]:
    _reactions.append(reaction)
    try:
        _react()
        yield
    finally:
        _reactions.pop()
        _react()


def _receive(number: int, _: object) -> None:
    _waiting.append(number)
    _react()


def _react() -> None:
    if reaction := _reactions[-1]:
        with suppress(IndexError):  # Testing for an empty list first would race with a signal.
            reaction(_waiting.pop(0))
