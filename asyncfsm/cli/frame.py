"""Picks the command, and turns whatever goes wrong into one line and an exit status."""

import os
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from asyncfsm.cli.commands import COMMANDS
from asyncfsm.cli.output.terminal import say
from asyncfsm.errors import InputError, LimitError, explain

COMPLETE, FAILED, BAD_INPUT, STOPPED_EARLY = range(4)

_EXAMPLE = """example:
  asyncfsm mine example -s 5% --max-vertices 4 | jq .text

`asyncfsm COMMAND --help` describes a command."""


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def run(words: list[str]) -> int:
    _fill_standard_descriptors()
    try:
        return _dispatch(words)
    except SystemExit as ended:
        return int(ended.code or 0)
    except BrokenPipeError:
        return COMPLETE
    except Exception as failure:
        return _report(failure)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()


def parser_of(command: str) -> Parser:
    module_name, summary = COMMANDS[command]
    module = import_module(module_name)
    example = "\n".join(f"  {line}" for line in module.EXAMPLE.strip().splitlines())
    parser = Parser(
        prog=f"asyncfsm {command}",
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n{example}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation would be a promise that a new flag breaks.
    )
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser


def _dispatch(words: list[str]) -> int:
    first = words[0] if words else ""
    if first in COMMANDS:
        arguments = _parse(parser_of(first), words[1:])
        return int(arguments.run(arguments))
    if first in ("-h", "--help", "help"):
        return _dispatch([words[1], "--help"]) if words[1:] else _print(_overview())
    if first == "--version":
        from importlib.metadata import version

        return _print(f"asyncfsm {version('asyncfsm')}")
    if not words:
        print(_overview(), file=sys.stderr)
        return BAD_INPUT
    raise InputError(f"unknown command {first!r}{_hint(first, list(COMMANDS), 'asyncfsm')}")


def _parse(parser: Parser, words: list[str]) -> Namespace:
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        flags = [flag for action in parser._actions for flag in action.option_strings]
        hint = _hint(unknown[0].partition("=")[0], flags, parser.prog)
        raise InputError(f"unknown argument {unknown[0]!r}{hint}")
    return arguments


def _hint(word: str, known: list[str], program: str) -> str:
    from difflib import get_close_matches

    close = get_close_matches(word, known, n=1)
    return f"; did you mean {close[0]}?" if close else f" (see `{program} --help`)"


def _overview() -> str:
    commands = "\n".join(f"  {name:<12}{summary}" for name, (_, summary) in COMMANDS.items())
    return (
        "usage: asyncfsm COMMAND ...\n       asyncfsm --version\n\n"
        "Exact frequent subgraph mining in one large labelled graph, streamed as JSON lines.\n\n"
        f"commands:\n{commands}\n\n{_EXAMPLE}"
    )


def _print(text: str) -> int:
    print(text)
    return COMPLETE


def _report(failure: Exception) -> int:
    from asyncfsm.query.fields import FieldError

    if os.environ.get("ASYNCFSM_DEBUG"):
        sys.excepthook(type(failure), failure, failure.__traceback__)
    error = explain(failure)
    say(error.with_flags() if isinstance(error, FieldError) else str(error))
    if isinstance(error, InputError):
        return BAD_INPUT
    return STOPPED_EARLY if isinstance(error, LimitError) else FAILED


def _fill_standard_descriptors() -> None:
    """Where one was closed, as by `2>&-`, a file of ours would take its number and its output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
