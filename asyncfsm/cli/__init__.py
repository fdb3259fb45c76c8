"""The command line: it parses arguments, runs a command and prints its records."""

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    from asyncfsm.cli import signals

    signals.install()  # before the other imports, so that Ctrl-C is clean during them too
    from asyncfsm.cli.command_line import run

    status = run(sys.argv[1:])
    # Everything is flushed and cleaned up, and a normal interpreter shutdown would add 10 ms.
    os._exit(status)
