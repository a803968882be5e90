"""A released path to the names of `chargeplan.solver.site.planner.grid`."""

from chargeplan.solver.site.planner.grid import *  # noqa: F403
