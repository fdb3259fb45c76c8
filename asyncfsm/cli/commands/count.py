"""`asyncfsm count`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import operation_command as question
from asyncfsm.operations.count import CountQuery

EXAMPLE = """
asyncfsm count example --motifs 4 | jq -c '{text, count}'
asyncfsm count example --pattern '(a)--(b)--(c)' --same-label a,c --induced
asyncfsm count example --cycle 6 --explain | jq '.plan.steps[0]'
"""


def add_arguments(parser: ArgumentParser) -> None:
    question.add_arguments(parser, CountQuery)


def run(arguments: Namespace) -> int:
    return question.run(arguments, CountQuery)
