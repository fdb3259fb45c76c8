"""The commands. Each is a module with `EXAMPLE`, `add_arguments(parser)` and `run(arguments)`."""

# name: (module, what it does)
COMMANDS = {
    "mine": ("asyncfsm.cli.mine", "find the frequent patterns of a graph"),
    "estimate": (
        "asyncfsm.cli.estimate",
        "sample the frequent patterns, and predict the exact run",
    ),
    "count": ("asyncfsm.cli.count", "count motifs, cycles, cliques or one pattern"),
    "match": ("asyncfsm.cli.match", "give the support and embeddings of one pattern"),
    "info": ("asyncfsm.cli.info", "describe a graph, and suggest thresholds"),
    "draw": ("asyncfsm.cli.draw", "draw results as an HTML or SVG gallery"),
    "serve": ("asyncfsm.cli.serve", "run jobs for clients over TCP and HTTP, with a live page"),
    "watch": ("asyncfsm.cli.watch", "replay and follow a job on a server, or all of them"),
    "jobs": ("asyncfsm.cli.jobs", "list a server's jobs"),
    "cancel": ("asyncfsm.cli.cancel", "end a job on a server"),
    "graphs": ("asyncfsm.cli.graphs", "list a server's graphs"),
    "completion": ("asyncfsm.cli.completion", "print a script that completes commands in a shell"),
}
