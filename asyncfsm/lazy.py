"""Imports by name, so that a registry can list code without loading it."""

from importlib import import_module
from typing import Any


def resolve(reference: str) -> Any:
    """The object named "module:attribute". `pkgutil.resolve_name` would slow every start-up."""
    module, _, attribute = reference.partition(":")
    return getattr(import_module(module), attribute)
