"""`asyncfsm cancel`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.address import add_server_flags

EXAMPLE = """
asyncfsm cancel 3f9c01d27ab4
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="an id from `asyncfsm jobs`")
    add_server_flags(parser)


def run(arguments: Namespace) -> int:
    from asyncfsm.cli.remote_run import print_answer

    return print_answer(arguments, {"op": "cancel", "job": arguments.job})
