"""The commands. Each is a module with `EXAMPLE`, `add_arguments(parser)` and `run(arguments)`."""

# name: (module, what it does)
COMMANDS = {
    "mine": ("asyncfsm.cli.mine", "find the frequent patterns of a graph"),
    "completion": ("asyncfsm.cli.completion", "print a script that completes commands in a shell"),
}
