"""`asyncfsm mine`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import operation_command as question
from asyncfsm.errors import InputError
from asyncfsm.operations.mine import MineQuery

EXAMPLE = """
asyncfsm mine example -s 40 | jq -c '{text, support}'
asyncfsm mine graph.lg --top 20 --memory 2G --timeout 60 > patterns.ndjson
"""


def add_arguments(parser: ArgumentParser) -> None:
    group = question.add_arguments(parser, MineQuery)
    group.add_argument(
        "--partitioned", action="store_true", help="spread the graph over the cluster's workers"
    )
    group.add_argument(
        "--output-format", choices=["ndjson", "lg"], help="lg is for tools made for gSpan or GraMi"
    )


def run(arguments: Namespace) -> int:
    for name in ("events", "examples", "domains"):
        if arguments.output_format == "lg" and getattr(arguments, name):
            raise InputError(f"--output-format lg has no place for --{name}")
    if arguments.partitioned and arguments.cluster is None:
        raise InputError("--partitioned needs --cluster")
    return question.run(arguments, MineQuery)
