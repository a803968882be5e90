"""Checks the figures that a plan states against those that the verifier has worked out."""

from collections.abc import Iterator, Mapping, Sequence

from chargeplan.solver.site.model.claim import ClaimedEvPlan, ClaimedPeak, SiteClaim, SiteViolation
from chargeplan.solver.site.model.plan import Bill, BilledPeak, EvPlan, SitePlan
from chargeplan.solver.site.model.problem import SiteEv

CAR_TOLERANCE = 0.01  # for figures that were rounded
TOTAL_TOLERANCE = 0.05


def misreported_car(ev: SiteEv, one: ClaimedEvPlan | EvPlan, kwh: float, cost: float) -> Iterator[SiteViolation]:
    for name, value in {"delivered_kwh": kwh, "shortfall_kwh": ev.energy_kwh - kwh, "cost": cost}.items():
        if (stated := getattr(one, name)) is not None and abs(stated - value) > CAR_TOLERANCE + 1e-6 * abs(value):
            yield SiteViolation(rule="reported", ev=ev.id, message=f"{name} is {value:.3f}, not {stated:g}")


def misreported_totals(claim: SiteClaim | SitePlan, totals: Mapping[str, float]) -> Iterator[SiteViolation]:
    yield from misreported(claim, totals)
    for bound, name in (("lower_bound", "objective"), ("cost_lower_bound", "cost"), ("total_lower_bound", "total")):
        stated, value = getattr(claim, bound), totals.get(name)
        if stated is not None and value is not None and stated > value + TOTAL_TOLERANCE + 1e-6 * abs(value):
            yield SiteViolation(rule="reported", message=f"{bound} is above the plan's own {name}, {value:.3f}")


def misreported_bill(claim: SiteClaim | SitePlan, bill: Bill) -> Iterator[SiteViolation]:
    if claim.bill is None:
        return
    yield from misreported(claim.bill, bill.model_dump(exclude={"peaks"}), "bill.")
    billed = {(peak.charge, peak.period): peak for peak in bill.peaks}
    peaks: Sequence[ClaimedPeak | BilledPeak] = claim.bill.peaks
    for index, stated in enumerate(peaks):
        if peak := billed.get((stated.charge, stated.period)):
            yield from misreported(stated, {"kw": peak.kw, "kw_without": peak.kw_without}, f"bill.peaks[{index}].")
        else:
            message = f"bill.peaks[{index}] is of a charge or a period that is not billed"
            yield SiteViolation(rule="reported", message=message)


def misreported(claim: object, figures: Mapping[str, float], prefix: str = "") -> Iterator[SiteViolation]:
    """Yield a violation for each figure that the claim states otherwise. One that it leaves out is no fault."""
    for name, value in figures.items():
        if (stated := getattr(claim, name)) is not None and abs(stated - value) > TOTAL_TOLERANCE + 1e-4 * abs(value):
            yield SiteViolation(rule="reported", message=f"{prefix}{name} is {value:.3f}, not {stated:g}")
