"""The flags of `asyncfsm serve`. The server is in serving.py, which is slow to import."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asyncfsm.cli.commands import Command
from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.query.resources import Resources
from asyncfsm.service.options import ServeOptions

_EXAMPLES = """
asyncfsm serve                                  # the bundled example, at http://localhost:7000
asyncfsm serve graphs/ --port 7001 --memory 8G
echo '{"op":"mine","graph":"example","top":5}' | nc localhost 7000 | jq
"""


def _add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [GRAPH|DIR ...] [options]"
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="GRAPH|DIR", help="default: the bundled example"
    )
    add_fields(parser.add_argument_group("the server"), ServeOptions)
    add_fields(parser.add_argument_group("all jobs together"), Resources)


def _run(arguments: Namespace) -> int:
    from asyncfsm.cli.commands.serving import serve

    serve(arguments.paths, read_fields(arguments, ServeOptions), read_fields(arguments, Resources))
    return 0


SERVE = Command(
    "run jobs for clients over TCP and HTTP, with a live page", _EXAMPLES, _add_flags, _run
)
