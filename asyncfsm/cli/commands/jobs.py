"""`asyncfsm jobs`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.address import add_server_flags
from asyncfsm.query.fields import parse_number

EXAMPLE = """
asyncfsm jobs --last 10 | jq -r '[.job, .status, .patterns, .request.graph] | @tsv'
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB", help="list only this job")
    parser.add_argument("--last", type=parse_number, metavar="N", help="list only the last N jobs")
    add_server_flags(parser)


def run(arguments: Namespace) -> int:
    from asyncfsm.cli.remote_run import print_answer
    from asyncfsm.service.requests import ListJobs

    fields = ListJobs(job=arguments.job, last=arguments.last).to_fields()
    return print_answer(arguments, {"op": "jobs"} | fields)
