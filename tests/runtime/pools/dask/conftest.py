import pytest
import pytest_asyncio

from asyncfsm.query.resources import Resources
from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine

pytest.importorskip("distributed", reason="needs the cluster extra")


@pytest_asyncio.fixture(scope="package", loop_scope="package")
async def cluster():
    """An engine on two Dask workers."""
    async with open_cluster_engine(Resources(cluster="local:2"), in_user_process=True) as engine:
        yield engine
