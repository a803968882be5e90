"""A released path to the names of `chargeplan.solver.site.solving`."""

from chargeplan.solver.site.solving import *  # noqa: F403
