"""Opens the engine that `Resources` ask for: the local pool, or a cluster."""

from contextlib import AbstractAsyncContextManager
from typing import Any

from asyncfsm.engine.engine import Engine, open_engine
from asyncfsm.query.resources import Resources


def engine_for(resources: Resources, **settings: Any) -> AbstractAsyncContextManager[Engine]:
    """The settings are those of `open_engine`."""
    if resources.cluster is None:
        return open_engine(resources, **settings)
    from asyncfsm.cluster.engine import open_cluster_engine

    settings.pop("modules", None)
    return open_cluster_engine(resources, **settings)
