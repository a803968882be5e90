"""A plan beside what a site would have without it: equal shares, or no control at all."""

from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.outcomes import Comparison, outcome_of, uncontrolled
from chargeplan.solver.site.solving import solve


def compare(problem: SiteProblem, plan: SitePlan) -> Comparison:
    """Return the figures of a site's plan beside those of equal shares and of charging with no control."""
    equal = plan if plan.algorithm == "equal" else solve(problem, SiteOptions(algorithm="equal"))
    return Comparison(
        planned=outcome_of(problem, plan),
        equal_shares=outcome_of(problem, equal),
        no_control=outcome_of(problem, uncontrolled(problem)),
    )
