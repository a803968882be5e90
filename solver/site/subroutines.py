"""Compiled functions that only kernels call."""

from chargeplan.solver.compiled.kernel import inlined, subroutine

__all__ = ["inlined", "subroutine"]
