"""The public surface, as a list of short facts for each area, and how two are compared."""

from contextlib import contextmanager
from pathlib import Path

from tests.released import observe_cli, observe_python, observe_service
from tests.released.samples import write_files
from tests.released.server import serving

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))

# Each takes the folder of sample files and a server that serves them, and yields facts.
AREAS = {
    "exports": observe_python.exports,
    "calls": observe_python.calls,
    "results": observe_python.results,
    "client": observe_python.client,
    "commands": observe_cli.commands,
    "runs": observe_cli.runs,
    "exit_statuses": observe_cli.exit_statuses,
    "variables": observe_cli.variables,
    "schemas": observe_service.schemas,
    "requests": observe_service.requests,
    "progress": observe_service.progress,
    "routes": observe_service.routes,
    "metrics": observe_service.metrics,
}


@contextmanager
def observing(folder):
    """Gives a function from the name of an area to the facts that hold there now."""
    files = write_files(folder / "files")
    options = "--state-dir", folder / "state", "--workers", 2, "--quota", "1G", "--keep-days", 1
    with serving(folder, files, *options) as server:
        yield lambda area: sorted(set(AREAS[area](files, server)))


def assert_kept(released, current):
    lost = sorted(set(released) - set(current))
    assert not lost, "\n".join(["released, and no longer true:", *lost])
