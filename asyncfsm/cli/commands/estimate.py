"""`asyncfsm estimate`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import operation_command as question
from asyncfsm.operations.estimate import EstimateQuery

EXAMPLE = """
asyncfsm estimate example -s 40 | jq -c '{text, support, interval}'
asyncfsm estimate graph.lg -s 2% --max-vertices 5 --timeout 30 > /dev/null
"""


def add_arguments(parser: ArgumentParser) -> None:
    question.add_arguments(parser, EstimateQuery)


def run(arguments: Namespace) -> int:
    return question.run(arguments, EstimateQuery)
