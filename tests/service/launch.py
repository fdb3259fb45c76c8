"""`asyncfsm serve` with other limits and two more operations. It stops when its input closes."""

import dataclasses
import json
import os
import signal
import sys
import threading

from asyncfsm.cli import main
from asyncfsm.operations import OPERATIONS
from asyncfsm.service.options import ServeOptions


def stop_with_parent():
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    OPERATIONS["tick"] = "tests.service.ticking:TickQuery"
    OPERATIONS["size"] = "tests.operations.size:SizeQuery"
    usual, changes = ServeOptions.limits, json.loads(sys.argv[1])
    ServeOptions.limits = lambda options: dataclasses.replace(usual(options), **changes)
    threading.Thread(target=stop_with_parent, daemon=True).start()
    sys.argv[1] = "serve"
    main()
