"""`asyncfsm watch`."""

from argparse import ArgumentParser, Namespace

from asyncfsm.cli.address import add_server_flags, read_address
from asyncfsm.query.fields import parse_number

EXAMPLE = """
asyncfsm watch 3f9c01d27ab4 --after 1000 | jq .text
asyncfsm watch --events --server otherhost:7000     # every job, until Ctrl-C
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB", help="default: all jobs from now on")
    parser.add_argument(
        "--after", type=parse_number, metavar="SEQ", help="leave out the results up to this seq"
    )
    parser.add_argument(
        "--events", action="store_true", help="also print start, progress, error and done records"
    )
    add_server_flags(parser)


def run(arguments: Namespace) -> int:
    import orjson

    from asyncfsm.cli.output.printer import Printer, print_job
    from asyncfsm.cli.remote_run import print_feed, relay_one
    from asyncfsm.service.requests import Watch
    from asyncfsm.service.transport.wire import Exchange, Feed, Results, error_of

    address = read_address(arguments)
    request = {"op": "watch"} | Watch(job=arguments.job, after=arguments.after).to_fields()
    if arguments.job is not None:
        return print_feed(Feed(address, request), arguments.events)

    async def produce(printer: Printer) -> None:
        exchange = await Exchange.open(address, request)
        try:
            while True:
                received = await exchange.receive()
                if isinstance(received, Results):
                    await relay_one(received, printer)
                elif "job" not in received:
                    raise error_of(received)
                elif arguments.events:  # As lines: no one job's `done` is this command's end.
                    await relay_one(Results([orjson.dumps(received)]), printer)
        finally:
            await exchange.close()

    return print_job(produce, events=False)
