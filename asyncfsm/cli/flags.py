"""The flags that several commands share, and flags derived from a `Fields` class."""

import dataclasses
from argparse import Namespace, _ActionsContainer
from collections.abc import Mapping
from typing import Any, TypeVar

from asyncfsm.query.fields import Choice, Fields, Switch, Texts, flag

Options = TypeVar("Options", bound=Fields)


def add_fields(
    group: _ActionsContainer, fields: type[Fields], positional: Mapping[str, Any] = {}
) -> None:
    """Add a flag for each field. `positional` gives the `nargs` of those that take no flag."""
    # `timeout` is inherited, and so declared first, but is seldom what a reader looks for.
    for field in sorted(dataclasses.fields(fields), key=lambda field: field.name == "timeout"):
        name, kind, short = field.name, field.metadata["kind"], field.metadata["short"]
        settings: dict[str, Any] = {"help": field.metadata["help"].replace("%", "%%")}
        if name in positional:
            group.add_argument(name, nargs=positional[name], metavar=name.upper(), **settings)
            continue
        if isinstance(kind, Switch):
            settings |= {"action": "store_true", "default": None}
        else:
            choices = "|".join(kind.choices) if isinstance(kind, Choice) else None
            settings["metavar"] = field.metadata["metavar"] or choices
            settings["action"] = "append" if isinstance(kind, Texts) else "store"
        group.add_argument(*filter(None, (short, flag(name))), dest=name, **settings)


def read_fields(arguments: Namespace, fields: type[Options]) -> Options:
    given = {}
    for name, kind in fields.kinds().items():
        value = getattr(arguments, name)
        given[name] = kind.parse(value) if isinstance(value, str) else value
    return fields(**given)


def add_events_flag(group: _ActionsContainer) -> None:
    group.add_argument(
        "--events", action="store_true", help="also print start, progress, error and done records"
    )


def add_server_flags(group: _ActionsContainer, help: str) -> None:
    group.add_argument("--server", metavar="HOST:PORT", help=help)
    group.add_argument(
        "--token-file", metavar="FILE", help="its token (default: the variable ASYNCFSM_TOKEN)"
    )
