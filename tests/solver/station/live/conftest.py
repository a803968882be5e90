import pytest

from tests.live import Controller


@pytest.fixture
def single():
    """One line that charges one car at a time."""
    return Controller()
