"""Command-line flags, derived from the `Fields` classes."""

import dataclasses
from argparse import ArgumentParser, Namespace
from typing import Any, TypeVar

from asyncfsm.query.fields import Choice, Fields, Switch, Texts, flag

Options = TypeVar("Options", bound=Fields)


def add_fields(parser: ArgumentParser, fields: type[Fields], title: str = "") -> Any:
    """Returns the group that the flags are listed in."""
    group = parser.add_argument_group(title) if title else parser
    # `timeout` is inherited, and so declared first, but is seldom what a reader looks for.
    for field in sorted(dataclasses.fields(fields), key=lambda field: field.name == "timeout"):
        kind, short = field.metadata["kind"], field.metadata["short"]
        settings: dict[str, Any] = {"help": field.metadata["help"].replace("%", "%%")}
        if isinstance(kind, Switch):
            settings |= {"action": "store_true", "default": None}
        else:
            choices = "|".join(kind.choices) if isinstance(kind, Choice) else None
            settings["metavar"] = field.metadata["metavar"] or choices
            settings["action"] = "append" if isinstance(kind, Texts) else "store"
        group.add_argument(*filter(None, (short, flag(field.name))), dest=field.name, **settings)
    return group


def read_fields(arguments: Namespace, fields: type[Options]) -> Options:
    given = {}
    for field in dataclasses.fields(fields):
        value = getattr(arguments, field.name, None)
        given[field.name] = field.metadata["kind"].parse(value) if isinstance(value, str) else value
    return fields(**given)
