"""The errors that users see."""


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
