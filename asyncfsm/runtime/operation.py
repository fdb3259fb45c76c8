"""What an operation (mining, matching, counting) and the engine promise each other."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, runtime_checkable

if TYPE_CHECKING:
    from asyncfsm.graph.file import GraphFile

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Workspace(Protocol):
    """What one worker holds for one job. Every task gets it as its first argument."""

    @property
    def graph(self) -> "GraphFile": ...

    @property
    def allowance(self) -> int:
        """Bytes that the job may hold in this worker now; at least its `working_bytes`."""

    def path(self, name: str) -> str:
        """Where this worker can read a file that the job published."""

    def keep(self, slot: str, version: object, make: Callable[[], Value]) -> Value:
        """The value cached in `slot`, made anew when `version` differs.

        The engine may drop it between any two tasks, and does when the job ends.
        """


class Share(Protocol):
    """A job's share of the workers, the memory and the disk."""

    @property
    def workers(self) -> int:
        """How many tasks are worth running at once. It may change during a job."""

    @property
    def cores(self) -> int:
        """How many of those compute at once. On a cluster the others are on their way."""

    @property
    def allowance(self) -> int:
        """Bytes that the job may hold in the coordinator."""

    @property
    def slice_seconds(self) -> float:
        """The longest that a task should run."""

    @property
    def round_trip_seconds(self) -> float:
        """What a task costs beyond its own work, so that slices can outweigh it."""

    @property
    def folder(self) -> Path:
        """The job's own folder. It is removed when the job ends, and kept with a checkpoint."""

    @property
    def free_disk(self) -> int:
        """Bytes that the folders of all jobs together may still grow by."""

    @property
    def is_local(self) -> bool:
        """Whether workers see `folder` itself, so that a task can write a file there."""

    async def publish(self, name: str) -> None:
        """Let tasks read the finished file `folder / name`, which must never change again."""

    def discard(self, name: str) -> None:
        """Remove `folder / name` as soon as no stored checkpoint needs it."""

    async def run(
        self,
        task: Callable[Concatenate[Workspace, Arguments], Value],
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        """Run a module-level function on a worker, when it is this job's turn.

        A task runs again if its worker dies, so that must do no harm. Its arguments and its
        result stay within a megabyte or two, plus what `working_bytes` allows for, unless the
        operation is `Bulky`.
        """


class Output(Protocol):
    """Where an operation's results go."""

    def add(self, record_type: str, bodies: Sequence[bytes]) -> None:
        """Take results at once, in order.

        A body is a JSON object that starts with `{"id":"` and has no `type`, `seq` or newline.
        """

    async def drain(self) -> None:
        """Wait until the reader has caught up enough for more results."""


class Operation(Protocol):
    """One query on one graph. Its constructor takes both, and is quick."""

    def working_bytes(self) -> int:
        """The least memory that one worker needs for it, the mapped graph aside."""

    async def run(self, share: Share, output: Output, resume: Mapping[str, Any] | None) -> None:
        """Produce every result, going on from the checkpoint `resume` if there is one."""

    def progress(self) -> dict[str, Any]:
        """Fields for a `progress` record."""

    def summary(self) -> dict[str, Any]:
        """Fields for the `done` record. A `note` is a sentence to show to the user."""

    def checkpoint(self) -> dict[str, Any] | None:
        """JSON that, with the job's folder, resumes after the results added so far.

        It may be asked for at any await. None means that the job would start over. Either way
        results added later come again after a resume, and the caller drops those repeats.
        """


@runtime_checkable
class Pageable(Protocol):
    """An operation that can leave the graph on disk, since it uses a few relations at a time."""

    def paging_bytes(self) -> int:
        """What one worker then needs beyond `working_bytes`."""


@runtime_checkable
class Ordered(Protocol):
    """An operation whose results come in one order, so that repeats can be dropped by count."""

    def leave_out(self, resume: Mapping[str, Any] | None, count: int) -> int:
        """Let `run` pass over its first `count` results, which is quicker than making them.

        Returns how many it leaves out when it is given this checkpoint, which may be past those.
        """


@runtime_checkable
class Tallied(Protocol):
    """An operation with results of more than one type."""

    def tally(self, results: int) -> dict[str, int]:
        """The counts for `progress` and `done`, once this many results have been written."""


@runtime_checkable
class Provisional(Protocol):
    """An operation that writes its results at its end, and may hold a lesser answer before."""

    def write_provisional(self, output: Output) -> None:
        """Add what is known for certain, at once. It is called when the time is up."""


@runtime_checkable
class Coordinating(Protocol):
    """An operation that does a part of its work in the coordinator."""

    def coordinator_bytes(self) -> int:
        """The least memory that it needs there. It keeps this much while it is paused."""


@runtime_checkable
class Bulky(Protocol):
    """An operation whose tasks may return much, as when its records list whole domains."""

    def result_bytes(self) -> int:
        """The most that one task returns. If that is large, it runs no more tasks than workers."""


@runtime_checkable
class Partitioned(Protocol):
    """An operation that spreads the graph over a cluster's workers, so that no process maps it."""

    def partition_bytes(self) -> int:
        """What all the partitions hold together."""
