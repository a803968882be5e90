"""A released path to the names of `chargeplan.solver.site.grid`."""

from chargeplan.solver.site.grid import *  # noqa: F403
