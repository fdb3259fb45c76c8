"""`asyncfsm serve`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.query.resources import Resources
from asyncfsm.service.options import ServeOptions

EXAMPLE = """
asyncfsm serve                                  # the bundled example, at http://localhost:7000
asyncfsm serve graphs/ --port 7001 --memory 8G
echo '{"op":"mine","graph":"example","top":5}' | nc localhost 7000 | jq
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [GRAPH|DIR ...] [options]"
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="GRAPH|DIR", help="default: the bundled example"
    )
    add_fields(parser, ServeOptions, "the server")
    add_fields(parser, Resources, "all jobs together")


def run(arguments: Namespace) -> int:
    from asyncfsm.cli.commands.serving import serve

    options = read_fields(arguments, ServeOptions)
    serve(arguments.paths, options, read_fields(arguments, Resources))
    return 0
