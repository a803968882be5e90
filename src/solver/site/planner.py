"""A released path to the names of `chargeplan.solver.site.planner.planner`."""

from chargeplan.solver.site.planner.planner import *  # noqa: F403
