"""A released path to the names of `chargeplan.solver.site.planner`."""

from chargeplan.solver.site.planner import *  # noqa: F403
