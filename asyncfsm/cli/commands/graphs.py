"""`asyncfsm graphs`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.address import add_server_flags

EXAMPLE = """
asyncfsm graphs | jq -r .name
"""


def add_arguments(parser: ArgumentParser) -> None:
    add_server_flags(parser)


def run(arguments: Namespace) -> int:
    from asyncfsm.cli.remote_run import print_answer

    return print_answer(arguments, {"op": "graphs"})
