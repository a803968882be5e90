import pytest
from pydantic import ValidationError

from tests.support.cases import station


@pytest.mark.parametrize(
    ("max_active", "max_imbalance", "imbalance_cap"), [(100, 0.29, 29), (10, 0.3, 3), (3, 0.99, 2)]
)
def test_k_comes_from_the_decimal_that_was_sent(max_active, max_imbalance, imbalance_cap):
    assert station(3, max_active, max_imbalance).imbalance_cap == imbalance_cap


def test_a_single_line_needs_no_room_for_imbalance():
    assert station(1, 4, 0).imbalance_cap == station(1, 4, 0).spread == 4


@pytest.mark.parametrize("max_active", [1, 3, 7, 20, 29_999])
def test_the_imbalance_that_the_refusal_names_works(max_active):
    with pytest.raises(ValidationError) as refusal:
        station(3, max_active, 0)
    named = refusal.value.errors()[0]["msg"].split()[-1]
    assert station(3, max_active, float(named)).imbalance_cap == 1
