import pytest

from asyncfsm.graph.read import read_into
from asyncfsm.query.read_options import ReadOptions
from asyncfsm.query.resources import Resources
from asyncfsm.runtime.engine import open_engine


@pytest.fixture(scope="session")
def graph(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    (folder / "path.lg").write_text("v 0 A\nv 1 B\nv 2 A\ne 0 1\ne 1 2\n")
    return read_into(folder / "path.lg", folder / "path.graph", ReadOptions())


@pytest.fixture
async def engine():
    async with open_engine(Resources(workers=2, memory="256M"), in_user_process=True) as engine:
        yield engine
