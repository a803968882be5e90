import pytest

from chargeplan.solver.warm_up import ALL, warm_up_all
from chargeplan.worker.records.redis.connection import connect
from tests.support.service import RedisServer


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile once, so that the processes that tests start find the cache. Tests load the kernels that they use."""
    if not all(stage.is_compiled for stage in ALL):
        warm_up_all(print)


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def redis(redis_server):
    with connect(redis_server.url) as client:
        client.flushall()
        yield client
