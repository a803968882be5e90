"""The verifier, for anyone's schedule or plan."""

from typing import Annotated

from pydantic import Field

from chargeplan.app.examples import CHEAP_HOURS, SIDE_BY_SIDE, TOO_MUCH_CURRENT, TWO_CARS, example_body
from chargeplan.app.http.gate import ALREADY_READ, guarded_router
from chargeplan.solver.inputs.options import Options, SiteOptions
from chargeplan.solver.site.model.claim import SiteClaim, SiteVerdict
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.verifier import Claim, Verdict
from chargeplan.solver.verifying import verify

router = guarded_router("/v1/check", "check")

UNUSED = "Has no effect; a job's request can be sent as it is."
EXAMPLES = example_body(
    out_of_balance={**TWO_CARS, "schedule": SIDE_BY_SIDE}, too_much_current={**CHEAP_HOURS, "plan": TOO_MUCH_CURRENT}
)


class CheckRequest(Problem):
    schedule: Claim
    solver: Options | None = Field(default=None, description=UNUSED)


class SiteCheckRequest(SiteProblem):
    plan: SiteClaim
    solver: SiteOptions | None = Field(default=None, description=UNUSED)


@router.post("")
def check_schedule(
    request: Annotated[CheckRequest | SiteCheckRequest, ALREADY_READ, EXAMPLES],
) -> SiteVerdict | Verdict:
    """Judge a station's schedule or a site's plan, and list each violation."""
    return verify(request, request.schedule) if isinstance(request, CheckRequest) else verify(request, request.plan)
