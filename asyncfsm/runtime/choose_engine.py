"""Opens the engine that `Resources` ask for: the local pool, or a cluster."""

from contextlib import AbstractAsyncContextManager
from typing import Any

from asyncfsm.query.resources import Resources
from asyncfsm.runtime.engine import Engine, open_engine


def engine_for(resources: Resources, **settings: Any) -> AbstractAsyncContextManager[Engine]:
    """The settings are those of `open_engine`."""
    if resources.cluster is None:
        return open_engine(resources, **settings)
    from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine

    settings.pop("modules", None)
    return open_cluster_engine(resources, **settings)
