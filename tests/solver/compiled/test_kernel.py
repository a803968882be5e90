import pytest

from chargeplan.solver.compiled.kernel import at


def test_an_inlined_function_that_is_called_from_python_says_why_it_cannot_be():
    with pytest.raises(TypeError, match="at is @inlined or a @subroutine, so only compiled code can call it"):
        at(1)
    assert at.py_func(1) == 1
