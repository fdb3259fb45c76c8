"""What the commands that put a query to a graph have in common."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.query.fields import Query
from asyncfsm.query.reading import ReadOptions
from asyncfsm.query.resources import Resources


def add_arguments(parser: ArgumentParser, query_class: type[Query]) -> None:
    parser.usage = "%(prog)s GRAPH [options]"
    parser.add_argument(
        "graph", metavar="GRAPH", help="a file, - for standard input, or the bundled `example`"
    )
    add_fields(parser, query_class, "the query")
    add_fields(parser, ReadOptions, "reading the graph")
    add_fields(parser, Resources, "the run").add_argument(
        "--events", action="store_true", help="also print start, progress, error and done records"
    )


def run(arguments: Namespace, query_class: type[Query]) -> int:
    query = read_fields(arguments, query_class)
    options = read_fields(arguments, ReadOptions)

    from asyncfsm.cli.local import LocalRun

    resources = read_fields(arguments, Resources)
    return LocalRun(arguments.graph, options, query, resources).print(events=arguments.events)
