"""`asyncfsm match`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import operation_command as question
from asyncfsm.operations.match import MatchQuery
from asyncfsm.pattern.parse import parse_pattern

EXAMPLE = """
asyncfsm match example --pattern '(a)--(b)--(c)--(a)' --embeddings 5
asyncfsm match graph.lg --directed --pattern '(a:Person)-[:owns]->(b)<--(c)' --induced --domains
"""


def add_arguments(parser: ArgumentParser) -> None:
    question.add_arguments(parser, MatchQuery)


def run(arguments: Namespace) -> int:
    if arguments.pattern is not None:
        parse_pattern(arguments.pattern)  # A slip should not wait for a large graph to be read.
    return question.run(arguments, MatchQuery)
