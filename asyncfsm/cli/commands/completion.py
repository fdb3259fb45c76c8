"""`asyncfsm completion`: shtab writes a shell's completion script from the commands' parsers."""

from argparse import Action, ArgumentParser, Namespace

from asyncfsm.cli.command_line import parser_of
from asyncfsm.cli.commands import COMMANDS, Command, load_command

_EXAMPLES = """
eval "$(asyncfsm completion bash)"      # in ~/.bashrc
eval "$(asyncfsm completion zsh)"       # in ~/.zshrc, after compinit
asyncfsm completion fish | source       # in ~/.config/fish/config.fish
"""
_PATH_METAVARS = ("FILE", "DIR", "GRAPH", "GRAPH|DIR", "RESULTS")


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("shell", choices=["bash", "zsh", "fish"], help="the shell to write for")


def _run(arguments: Namespace) -> int:
    import shtab

    def offer_values(action: Action) -> None:
        if action.metavar in _PATH_METAVARS:
            action.complete = shtab.FILE  # type: ignore[attr-defined]
        elif "|" in str(action.metavar):
            action.choices = str(action.metavar).split("|")
        action.metavar = None  # zsh would take the colon of HOST:PORT for a separator.

    root = ArgumentParser(prog="asyncfsm")
    root.add_argument("--version", action="version", help="print the version")
    commands = root.add_subparsers()
    for name in COMMANDS:
        parser, summary = parser_of(name), load_command(name).summary
        for action in parser._actions:
            offer_values(action)
        commands.add_parser(name, help=summary, parents=[parser], add_help=False)
    print(shtab.complete(root, arguments.shell))
    return 0


COMPLETION = Command(
    "print a script that completes commands in a shell", _EXAMPLES, _add_flags, _run
)
