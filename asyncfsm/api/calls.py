"""The Python calls that run a query on this machine."""

import logging
from collections.abc import AsyncIterator, Generator, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing
from typing import Any

import anyio
import orjson

from asyncfsm.api.background import BackgroundJob
from asyncfsm.api.result_types import (
    Count,
    Estimate,
    GraphInfo,
    Pattern,
    raise_unless_complete,
    result_of,
)
from asyncfsm.graph.graph import Graph
from asyncfsm.operations import query_class
from asyncfsm.query.fields import split_fields
from asyncfsm.query.resources import Resources


def mine(graph: Graph, **options: Any) -> Generator[Pattern, None, None]:
    """Yield the frequent patterns of `graph`, each as soon as it is known.

    A pattern is frequent when its support is at least `min_support`. The options are the flags of
    `asyncfsm mine` with underscores, `workers` and `memory` among them.

    >>> graph = asyncfsm.read_graph("example")
    >>> for pattern in asyncfsm.mine(graph, min_support="5%", max_vertices=3):
    ...     print(pattern.support, pattern.text)

    Raises InputError at once for options that make no sense, and LimitError after the last pattern
    if `timeout` or `memory` cut the run short. Closing or dropping the generator stops the run.
    """
    return results("mine", graph, options)


def stream(graph: Graph, **options: Any) -> AbstractAsyncContextManager[AsyncIterator[Pattern]]:
    """`mine` for async code. Leaving the block stops the run.

    >>> async with asyncfsm.stream(graph, min_support="5%", max_vertices=3) as patterns:
    ...     async for pattern in patterns:
    ...         print(pattern.support, pattern.text)
    """
    return _streamed(_prepare("mine", graph, options))


def match(graph: Graph, pattern: str, **options: Any) -> Generator[Any, None, None]:
    """Yield one `Pattern` with the support of `pattern`, and then each `Embedding` asked for.

    The options are the flags of `asyncfsm match`. A vertex or edge without a label matches any.

    >>> graph = asyncfsm.read_graph("example")
    >>> found, *embeddings = asyncfsm.match(graph, "(a)--(b)--(c)--(a)", embeddings=5)
    """
    return results("match", graph, options | {"pattern": pattern})


def info(graph: Graph, **options: Any) -> GraphInfo:
    """Describe a graph, and suggest thresholds for `mine`.

    >>> asyncfsm.info(asyncfsm.read_graph("example")).thresholds[0]["min_support"] > 0
    True
    """
    with closing(results("info", graph, options)) as records:
        found: GraphInfo = next(records)
        return found


def count(graph: Graph, **options: Any) -> Generator[Count, None, None]:
    """Yield how many distinct subgraphs of `graph` have each shape asked for.

    The options are the flags of `asyncfsm count` with underscores. Errors are those of `mine`.

    >>> for motif in asyncfsm.count(graph, motifs=4):
    ...     print(motif.count, motif.text)
    >>> [hexagons] = asyncfsm.count(graph, cycle=6)
    """
    return results("count", graph, options)


class Estimates:
    """Yields estimates as they are made. After the last, `prediction` describes the exact run."""

    def __init__(self, job: BackgroundJob) -> None:
        self._job = job
        self._results = _iterated(job)

    def __iter__(self) -> "Estimates":
        return self

    def __next__(self) -> Estimate:
        estimate: Estimate = next(self._results)
        return estimate

    def close(self) -> None:
        self._results.close()

    @property
    def prediction(self) -> dict[str, Any] | None:
        prediction: dict[str, Any] | None = self._job.done.get("prediction")
        return prediction


def estimate(graph: Graph, **options: Any) -> Estimates:
    """Sample the frequent patterns of `graph`. The options are those of `asyncfsm estimate`.

    >>> estimates = asyncfsm.estimate(graph, min_support=40, seed=1)
    >>> for pattern in estimates:
    ...     print(pattern.interval, pattern.text)
    >>> print(estimates.prediction["seconds"])
    """
    return Estimates(_prepare("estimate", graph, options))


def results(op: str, graph: Graph, options: dict[str, Any]) -> Generator[Any, None, None]:
    """The results of any operation. The options are checked now; the run starts when asked."""
    return _iterated(_prepare(op, graph, options))


def _prepare(op: str, graph: Graph, options: dict[str, Any]) -> BackgroundJob:
    if not isinstance(graph, Graph):
        sources = "read_graph, Graph.from_networkx or Graph.from_arrays"
        raise TypeError(f"expected a graph from {sources}, not {type(graph).__name__}")
    query, resources = split_fields(options, query_class(op), Resources)
    resources.check_can_run(query)
    return BackgroundJob(graph, query, resources)


def _iterated(job: BackgroundJob) -> Generator[Any, None, None]:
    try:
        job.start()
        while (lines := job.take()) is not None:
            yield from _parsed(lines)
            job.wait()
    finally:
        job.close()
    _conclude(job)


@asynccontextmanager
async def _streamed(job: BackgroundJob) -> AsyncIterator[AsyncIterator[Any]]:
    try:
        job.start()
        yield _Stream(job)
    finally:
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(job.close)


class _Stream:
    """Not a generator, so that a cancelled wait loses nothing and the next one goes on."""

    def __init__(self, job: BackgroundJob) -> None:
        self._job = job
        self._ready: Iterator[Any] = iter(())

    def __aiter__(self) -> "_Stream":
        return self

    async def __anext__(self) -> Any:
        while (result := next(self._ready, None)) is None:
            await anyio.to_thread.run_sync(self._job.wait, abandon_on_cancel=True)
            if (lines := self._job.take()) is None:
                _conclude(self._job)
                raise StopAsyncIteration
            self._ready = _parsed(lines)
        return result


def _parsed(lines: bytes) -> Iterator[Any]:
    return map(result_of, map(orjson.loads, lines.splitlines()))


def _conclude(job: BackgroundJob) -> None:
    if job.failure:
        raise job.failure
    raise_unless_complete(job.done, None)
    if note := job.done.get("note"):
        logging.getLogger("asyncfsm").warning("%s", note)
