"""Compiled functions that only kernels call, compiled once however they are called.

Numba would compile a function again for each constant that a caller passes to it, even for a counter's first value.
"""

from typing import Any

from numba import types

from solver.compiled.kernel import Function, compiled


def once(function: Function, **options: Any) -> Function:
    dispatcher: Any = compiled(function, no_cpython_wrapper=True, **options)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template_for(tuple(map(types.unliteral, given)), named)
    return dispatcher  # type: ignore[no-any-return]


def subroutine(function: Function) -> Function:
    """For a function that does enough work to be worth a call."""
    return once(function)


def inlined(function: Function) -> Function:
    return once(function, forceinline=True)
