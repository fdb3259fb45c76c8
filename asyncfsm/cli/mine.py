"""`asyncfsm mine`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli import question
from asyncfsm.query.mine import MineQuery

EXAMPLE = """
asyncfsm mine example -s 5% --max-vertices 4 | jq -c '{text, support}'
asyncfsm mine graph.lg --top 20 --memory 2G --timeout 60 > patterns.ndjson
"""


def add_arguments(parser: ArgumentParser) -> None:
    question.add_arguments(parser, MineQuery)


def run(arguments: Namespace) -> int:
    return question.run(arguments, MineQuery)
