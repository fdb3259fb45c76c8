"""Arguments in, records out."""

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    from asyncfsm.cli import signals

    signals.install()
    from asyncfsm.cli.frame import run

    status = run(sys.argv[1:])
    # Everything is flushed and cleaned up, and taking the interpreter apart would cost 10 ms.
    os._exit(status)
