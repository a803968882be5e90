import pytest


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """These tests start no processes, so each loads only the kernels that it uses, and none of the station's."""
