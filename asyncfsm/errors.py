"""The errors that users see."""

import errno

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Error(Exception):
    """A failure with a one-line message. `code` is the `code` of its `error` record."""

    code = "failed"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class InputError(Error, ValueError):
    """A file, option or request that makes no sense. The command line exits with status 2."""

    code = "bad_request"


class LimitError(Error):
    """A run stopped at a stated limit. What it reported so far is valid."""

    code = "limit"


def explain(failure: BaseException) -> Error:
    """Any exception, as an error with one line for the user."""
    while isinstance(failure, BaseExceptionGroup):
        failure = failure.exceptions[0]
    if isinstance(failure, Error):
        return failure
    if isinstance(failure, MemoryError):
        error: Error = LimitError("the machine ran out of memory")
    elif isinstance(failure, OSError) and failure.errno in DISK_FULL:
        error = Error(f"the disk is full: {failure.strerror}", "disk_full")
    else:
        message = " ".join(f"{type(failure).__name__}: {failure}".split())
        error = Error(message, "failed" if isinstance(failure, OSError) else "internal")
    error.__cause__ = failure
    return error
