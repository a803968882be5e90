"""A released path to `warm_up_all`."""

from chargeplan.solver.warm_up import warm_up_all

__all__ = ["warm_up_all"]
