"""The commands: one for each registered operation, and those listed here."""

from argparse import ArgumentParser, Namespace
from collections import ChainMap
from collections.abc import Callable
from typing import NamedTuple

from asyncfsm.lazy import resolve
from asyncfsm.operations import OPERATIONS, query_class

# Each is imported only when it is used.
_OTHER_COMMANDS = {
    "draw": "asyncfsm.cli.commands.draw:DRAW",
    "serve": "asyncfsm.cli.commands.serve:SERVE",
    "watch": "asyncfsm.cli.commands.request_commands:WATCH",
    "jobs": "asyncfsm.cli.commands.request_commands:JOBS",
    "cancel": "asyncfsm.cli.commands.request_commands:CANCEL",
    "graphs": "asyncfsm.cli.commands.request_commands:GRAPHS",
    "completion": "asyncfsm.cli.commands.completion:COMPLETION",
}
COMMANDS = ChainMap(_OTHER_COMMANDS, OPERATIONS).keys()  # It lists the operations first.


class Command(NamedTuple):
    summary: str
    examples: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], int]  # returns the exit status


def load_command(name: str) -> Command:
    if name in OPERATIONS:
        from asyncfsm.cli.commands.operation_command import command_for

        return command_for(query_class(name))
    command: Command = resolve(_OTHER_COMMANDS[name])
    return command
