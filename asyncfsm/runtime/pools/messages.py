"""What passes between a worker and its parent: pickles, each after its length."""

import pickle
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

_LENGTH = struct.Struct("<Q")


def pack(value: object) -> bytes:
    pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(pickled)) + pickled


def read_messages(file: BinaryIO) -> Iterator[bytes]:
    """Waits for each, and ends with the last whole one."""
    while len(header := file.read(_LENGTH.size)) == _LENGTH.size:
        (length,) = _LENGTH.unpack(header)
        if len(message := file.read(length)) < length:
            return
        yield message


def take_message(received: bytearray) -> bytearray | None:
    """Removes the first message from what has arrived so far, if it is whole."""
    if len(received) < _LENGTH.size:
        return None
    end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
    if len(received) < end:
        return None
    message = received[_LENGTH.size : end]
    del received[:end]
    return message


def answer(call: bytes) -> bytes:
    """Make a call, and pack what it returns or raises."""
    try:
        function, arguments = pickle.loads(call)
        return pack((function(*arguments), None))
    except BaseException as failure:
        from traceback import format_exception

        failure.add_note("In the worker:\n" + "".join(format_exception(failure)))
        try:
            return pack((None, failure))
        except Exception:
            return pack((None, RuntimeError(repr(failure))))


def read_answer(message: bytearray) -> tuple[Any, BaseException | None]:
    try:
        value, failure = pickle.loads(message)
    except Exception as unreadable:
        return None, unreadable
    return value, failure
