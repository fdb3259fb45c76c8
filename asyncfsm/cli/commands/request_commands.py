"""`watch`, `jobs`, `cancel` and `graphs`, which each send a server the request of that name."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.commands import Command
from asyncfsm.cli.flags import add_events_flag, add_fields, add_server_flags, read_fields
from asyncfsm.service.requests import REQUESTS


def _command(op: str, summary: str, *examples: str) -> Command:
    request_class = REQUESTS[op]

    def add_arguments(parser: ArgumentParser) -> None:
        add_fields(parser, request_class, positional={"job": None if op == "cancel" else "?"})
        if op == "watch":
            add_events_flag(parser)
        add_server_flags(parser, "the server (default: 127.0.0.1:7000)")

    def run(arguments: Namespace) -> int:
        from asyncfsm.cli.remote_run import run_request

        request = {"op": op} | read_fields(arguments, request_class).to_fields()
        return run_request(arguments, request)

    return Command(summary, "\n".join(examples), add_arguments, run)


WATCH = _command(
    "watch",
    "replay and follow a job on a server, or all of them",
    "asyncfsm watch 3f9c01d27ab4 --after 1000 | jq .text",
    "asyncfsm watch --events --server otherhost:7000     # every job, until Ctrl-C",
)
JOBS = _command(
    "jobs",
    "list a server's jobs",
    "asyncfsm jobs --last 10 | jq -r '[.job, .status, .patterns, .request.graph] | @tsv'",
)
CANCEL = _command("cancel", "end a job on a server", "asyncfsm cancel 3f9c01d27ab4")
GRAPHS = _command("graphs", "list a server's graphs", "asyncfsm graphs | jq -r .name")
