from functools import partial

import pytest

from tests.support.live_site import SiteController


@pytest.fixture
def site():
    """One line of 16 A at 250 V, which is 4 kW, on a manual clock."""
    return SiteController()


@pytest.fixture(params=["manual", "wall"])
def open_site(request):
    """With no guard, so that most tests expect the same of both clocks."""
    return partial(SiteController, clock=request.param, guard_seconds=0)
