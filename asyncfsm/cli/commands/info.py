"""`asyncfsm info`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import operation_command as question
from asyncfsm.operations.info import InfoQuery

EXAMPLE = """
asyncfsm info example | jq
asyncfsm info edges.csv --vertices nodes.csv --label-column kind | jq .thresholds
"""


def add_arguments(parser: ArgumentParser) -> None:
    question.add_arguments(parser, InfoQuery)


def run(arguments: Namespace) -> int:
    return question.run(arguments, InfoQuery)
