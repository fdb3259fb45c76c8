"""The commands. Each is a module with `EXAMPLE`, `add_arguments(parser)` and `run(arguments)`."""

# name: (module, what it does)
COMMANDS = {
    "mine": ("asyncfsm.cli.mine", "find the frequent patterns of a graph"),
    "count": ("asyncfsm.cli.count", "count motifs, cycles, cliques or one pattern"),
    "match": ("asyncfsm.cli.match", "give the support and embeddings of one pattern"),
    "info": ("asyncfsm.cli.info", "describe a graph, and suggest thresholds"),
    "completion": ("asyncfsm.cli.completion", "print a script that completes commands in a shell"),
}
