"""What the commands that put a query to a graph have in common."""

import gc
from argparse import ArgumentParser, Namespace
from typing import Any

from asyncfsm.cli.address import add_server_flags
from asyncfsm.cli.flags import add_fields, read_fields
from asyncfsm.errors import InputError
from asyncfsm.query.fields import Query
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources


def add_arguments(parser: ArgumentParser, query_class: type[Query]) -> Any:
    """Returns the group of flags about the run, for a command to add to."""
    parser.set_defaults(partitioned=False, output_format="ndjson")
    parser.usage = "%(prog)s GRAPH [options]"
    parser.add_argument(
        "graph", metavar="GRAPH", help="a file, - for standard input, or the bundled `example`"
    )
    add_fields(parser, query_class, "the query")
    add_fields(parser, ReadOptions, "reading the graph")
    group = add_fields(parser, Resources, "the run")
    group.add_argument(
        "--events", action="store_true", help="also print start, progress, error and done records"
    )
    remote = parser.add_argument_group("on a server")
    add_server_flags(remote, "run it there; GRAPH may then name a served graph")
    remote.add_argument(
        "--detach", action="store_true", help="print the job's start record, and leave it running"
    )
    return group


def run(arguments: Namespace, query_class: type[Query]) -> int:
    query = read_fields(arguments, query_class)
    options = read_fields(arguments, ReadOptions)
    if arguments.server is not None:
        from asyncfsm.cli.remote_run import run_remote

        return run_remote(arguments, query, options)
    if arguments.detach or arguments.token_file:
        raise InputError(f"{'--detach' if arguments.detach else '--token-file'} needs --server")

    resources = read_fields(arguments, Resources)
    gc.disable()  # until the imports are over: they leave little garbage, and many collections
    if arguments.partitioned:
        from asyncfsm.cli.partitioned import PartitionedRun as Run
    else:
        from asyncfsm.cli.local_run import LocalRun as Run  # type: ignore[assignment]
    local = Run(arguments.graph, options, query, resources)
    return local.print(events=arguments.events, output_format=arguments.output_format)
