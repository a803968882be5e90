from functools import partial

import pytest

from tests.support.live import Controller


@pytest.fixture(params=["manual", "wall"])
def open_station(request):
    """Makes stations, on each of the two clocks."""
    return partial(Controller, clock=request.param)


@pytest.fixture
def single(open_station):
    """One line that charges one car at a time."""
    return open_station()
