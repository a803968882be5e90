"""The verifier, for anyone's schedule."""

from typing import Annotated

from pydantic import Field

from app.examples import SIDE_BY_SIDE, TWO_CARS, example_body
from app.http.gate import guarded_router
from solver.inputs.options import Options
from solver.station.problem import Problem
from solver.station.verifier import Claim, Verdict, verify

router = guarded_router("/v1/check", "check")


class CheckRequest(Problem):
    schedule: Claim
    solver: Options | None = Field(default=None, description="Has no effect; a job's request can be sent as it is.")


@router.post("")
def check_schedule(
    request: Annotated[CheckRequest, example_body(out_of_balance={**TWO_CARS, "schedule": SIDE_BY_SIDE})],
) -> Verdict:
    """Judge a schedule and list each violation."""
    return verify(request, request.schedule)
