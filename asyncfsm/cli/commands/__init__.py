"""The commands. Each is a module with `EXAMPLE`, `add_arguments(parser)` and `run(arguments)`."""

# name: (module, what it does)
COMMANDS = {
    "mine": ("asyncfsm.cli.commands.mine", "find the frequent patterns of a graph"),
    "estimate": (
        "asyncfsm.cli.commands.estimate",
        "sample the frequent patterns, and predict the exact run",
    ),
    "count": ("asyncfsm.cli.commands.count", "count motifs, cycles, cliques or one pattern"),
    "match": ("asyncfsm.cli.commands.match", "give the support and embeddings of one pattern"),
    "info": ("asyncfsm.cli.commands.info", "describe a graph, and suggest thresholds"),
    "draw": ("asyncfsm.cli.commands.draw", "draw results as an HTML or SVG gallery"),
    "serve": (
        "asyncfsm.cli.commands.serve",
        "run jobs for clients over TCP and HTTP, with a live page",
    ),
    "watch": ("asyncfsm.cli.commands.watch", "replay and follow a job on a server, or all of them"),
    "jobs": ("asyncfsm.cli.commands.jobs", "list a server's jobs"),
    "cancel": ("asyncfsm.cli.commands.cancel", "end a job on a server"),
    "graphs": ("asyncfsm.cli.commands.graphs", "list a server's graphs"),
    "completion": (
        "asyncfsm.cli.commands.completion",
        "print a script that completes commands in a shell",
    ),
}
