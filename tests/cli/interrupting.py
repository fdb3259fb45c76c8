"""`python interrupting.py MOMENT WORDS...`: the command line, with Ctrl-C at one moment.

MOMENT is a name below, or N for the Nth function of the package to be entered or left for the first
time. The file `sent`, in the working folder, shows that the moment came.
"""

import os
import signal
import sys

from asyncfsm import cli

PACKAGE = os.path.dirname(os.path.dirname(cli.__file__))
MAIN = os.getpid()


def press():
    sys.setprofile(None)
    os.close(os.open("sent", os.O_CREAT))
    os.kill(os.getpid(), signal.SIGINT)


class Finalized:
    def __del__(self):
        press()


def when(condition, act=press):
    def wait_for_handler(*_):
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            sys.setprofile(look)

    def look(frame, event, _):
        if os.getpid() == MAIN and condition(frame.f_code, event):
            act()

    sys.setprofile(wait_for_handler)


def at(name, wanted_event):
    return lambda code, event: (code.co_qualname, event) == (name, wanted_event)


def at_step(number):
    seen = set()

    def has_come(code, event):
        if code.co_filename.startswith(PACKAGE) and event in ("call", "return"):
            seen.add((code, event))
        return len(seen) == number

    return has_come


def after_both_forks():
    os.register_at_fork(after_in_parent=press, after_in_child=press)


MOMENTS = {
    "fork hook": after_both_forks,
    "finalizer": lambda: when(at("parser_of", "call"), Finalized),
    "class creation": lambda: when(at("Field.__set_name__", "call")),
    "new folder": lambda: when(at("mkdtemp", "return")),
    "new loop": lambda: when(at("new_event_loop", "return")),
    "clean-up": lambda: when(at("rmtree", "call")),
    "half a gallery": lambda: when(at("html_gallery", "return")),
}

if __name__ == "__main__":
    moment = sys.argv.pop(1)
    when(at_step(int(moment))) if moment.isdigit() else MOMENTS[moment]()
    cli.main()
