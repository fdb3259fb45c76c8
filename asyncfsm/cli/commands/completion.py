"""`asyncfsm completion`: shell completion, written from the commands' own parsers."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterator
from typing import NamedTuple

from asyncfsm.cli.commands import COMMANDS
from asyncfsm.cli.frame import parser_of

EXAMPLE = """
eval "$(asyncfsm completion bash)"      # in ~/.bashrc
eval "$(asyncfsm completion zsh)"       # in ~/.zshrc, after compinit
asyncfsm completion fish | source       # in ~/.config/fish/config.fish
"""


class Flag(NamedTuple):
    """A flag, or with no names a positional argument."""

    names: list[str]
    help: str
    takes_value: bool
    choices: list[str]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("shell", choices=list(_WRITERS), help="the shell to write for")


def run(arguments: Namespace) -> int:
    print("\n".join(_WRITERS[arguments.shell]()))
    return 0


def _flags(command: str) -> Iterator[Flag]:
    for action in parser_of(command)._actions:
        spelled = str(action.metavar).split("|")
        choices = list(action.choices or (spelled if len(spelled) > 1 else []))
        if action.help != SUPPRESS and (action.option_strings or choices):
            text = (action.help or "").replace("%%", "%")
            yield Flag(list(action.option_strings), text, action.nargs != 0, choices)


def _bash() -> Iterator[str]:
    yield "_asyncfsm() {"
    yield '  local word="${COMP_WORDS[COMP_CWORD]}" before="${COMP_WORDS[COMP_CWORD-1]}" offer='
    yield f'  if ((COMP_CWORD == 1)); then offer="{" ".join(COMMANDS)} --help --version"'
    yield '  else case "${COMP_WORDS[1]} $before $word" in'
    for command in COMMANDS:
        flags = list(_flags(command))
        names = " ".join(name for flag in flags for name in flag.names)
        yield f'    "{command} "*" -"*) offer="{names}";;'
        for flag in flags:
            for before in (flag.names or [command]) if flag.choices else []:
                yield f'    "{command} {before} "*) offer="{" ".join(flag.choices)}";;'
    yield "  esac; fi"
    yield '  COMPREPLY=($(compgen -W "$offer" -- "$word"))'
    yield "}"
    yield "complete -o default -F _asyncfsm asyncfsm"


def _zsh() -> Iterator[str]:
    commands = (_quoted(f"{name}:{summary}") for name, (_, summary) in COMMANDS.items())
    yield "_asyncfsm() {"
    yield f"  local -a known=({' '.join(commands)})"
    yield "  if ((CURRENT == 2)); then _describe command known; return; fi"
    yield "  shift words; ((CURRENT--))"
    yield "  case $words[1] in"
    for command in COMMANDS:
        specs = ["*:file:_files"]
        for flag in _flags(command):
            offer = f"({' '.join(flag.choices)})" if flag.choices else "_files"
            value = f":value:{offer}" if flag.takes_value else ""
            text = flag.help.replace("[", "(").replace("]", ")")
            specs += [f"*{name}[{text}]{value}" for name in flag.names] or [f"1{value}"]
        yield f"    {command}) _arguments {' '.join(map(_quoted, specs))};;"
    yield "  esac"
    yield "}"
    yield "compdef _asyncfsm asyncfsm"


def _fish() -> Iterator[str]:
    for command, (_, summary) in COMMANDS.items():
        yield f"complete -c asyncfsm -f -n __fish_use_subcommand -a {command} -d {_quoted(summary)}"
        for flag in _flags(command):
            words = [f"complete -c asyncfsm -n '__fish_seen_subcommand_from {command}'"]
            words += (
                f"-l {name[2:]}" if name[1] == "-" else f"-s {name[1]}" for name in flag.names
            )
            words += ["-r"] if flag.names and flag.takes_value else []
            words += ["-f -a", _quoted(" ".join(flag.choices))] if flag.choices else []
            yield " ".join([*words, "-d", _quoted(flag.help)])


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "'\\''") + "'"


_WRITERS = {"bash": _bash, "zsh": _zsh, "fish": _fish}
