"""Imports Dask, and keeps it quiet about our runs without changing what the caller logs."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from asyncfsm.errors import InputError

_SET_UP_BY_DASK = ("distributed", "tornado", "bokeh")
_is_our_run = ContextVar("is_our_run", default=False)


def load_dask() -> Any:
    if "distributed" not in sys.modules:
        with _loggers_kept():
            try:
                import distributed
            except ImportError:
                message = "a cluster needs Dask: install asyncfsm with its `cluster` extra"
                raise InputError(message, "cluster") from None
    import distributed

    return distributed


def silence_dask() -> None:
    """Drop what Dask logs in this task and in those that it starts. Our errors say what matters."""
    _is_our_run.set(True)
    _add_filters()


@cache
def _add_filters() -> None:
    # A filter does not see the records of a logger's children, and Dask imports some modules late.
    package = Path(load_dask().__file__).parent
    modules = (path.relative_to(package.parent).with_suffix("") for path in package.rglob("*.py"))
    names = {".".join(module.parts).removesuffix(".__init__") for module in modules}
    for name in names | _loggers().keys():
        logging.getLogger(name).addFilter(lambda _: not _is_our_run.get())


@contextmanager
def _loggers_kept() -> Iterator[None]:
    """Importing Dask sets levels and handlers. Only its own unconfigured loggers keep them."""
    unset: tuple[int, list[logging.Handler], bool] = logging.NOTSET, [], True
    before = {name: (it.level, it.handlers[:], it.propagate) for name, it in _loggers().items()}
    yield
    for name, logger in _loggers().items():
        settings = before.get(name, unset)
        if settings != unset or not name.startswith("distributed"):
            level, logger.handlers, logger.propagate = settings
            logger.handlers = logger.handlers[:]
            logger.setLevel(level)


def _loggers() -> dict[str, logging.Logger]:
    return {
        name: logger
        for name, logger in list(logging.root.manager.loggerDict.items())
        if isinstance(logger, logging.Logger) and name.partition(".")[0] in _SET_UP_BY_DASK
    }
