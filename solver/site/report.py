"""From periods in arrays to the plan that users read."""

from itertools import pairwise

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.inputs.times import format_like, minute_down
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.site.model.plan import Bill, BilledPeak, EvPlan, Period, SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.model.series import Horizon, dated_times
from chargeplan.solver.site.model.wiring import Site, on_line
from chargeplan.solver.site.planner.costing import Costs, costs_of
from chargeplan.solver.site.planner.grid import Translation
from chargeplan.solver.site.planner.instance import Fleet, Instance, Periods, delivered_kwh
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.reasons import OWN_LIMIT, binding_rows, explain_own_limit, explain_row
from chargeplan.solver.site.search import SiteSearch, Standing
from chargeplan.solver.site.verifier.verify import verify

DIGITS = 6


class InfeasiblePlanError(RuntimeError):
    """The verifier rejected a planner's plan. This is a bug, and the plan must not be used."""


def build_plan(
    problem: SiteProblem, translation: Translation, search: SiteSearch, standing: Standing, reason: StopReason | None
) -> SitePlan:
    # While the search goes on, its own draft is in use.
    planner = search.planner if reason else Planner(translation.instance)
    costs = costs_of(translation.instance, standing.periods)
    evs = ev_plans(problem, translation, planner, standing.periods, search.aims.reach_kwh, costs.of_cars)
    fleet, figures = translation.instance.fleet, standing.figures
    delivered = float(delivered_kwh(fleet, standing.periods).sum())
    plan = SitePlan(
        algorithm=search.options.algorithm,
        seed=search.options.seed,
        stop_reason=reason,
        evaluations=search.evaluations,
        solve_seconds=0,
        delivered_kwh=rounded(delivered),
        shortfall_kwh=rounded(fleet.energy_kwh.sum() - delivered),
        short_evs=sum(ev.shortfall_reason is not None for ev in evs),
        objective=rounded(figures.objective),
        lower_bound=None if standing.lower_bound is None else rounded(standing.lower_bound),
        cost=rounded(figures.cost),
        cost_lower_bound=None if standing.cost_lower_bound is None else rounded(standing.cost_lower_bound),
        bill=bill_of(translation.instance, costs),
        total=rounded(figures.first_aim) if problem.site.kwh_value else None,
        total_lower_bound=None if standing.total_lower_bound is None else rounded(standing.total_lower_bound),
        peak_kw=rounded(peak_kw(fleet, standing.periods)),
        worst_share=rounded(figures.worst_share),
        notes=[*building_notes(problem.site), *tariff_notes(problem.site, translation.horizon)],
        evs=evs,
    )
    if violations := verify(problem, plan).violations:
        raise InfeasiblePlanError(f"the plan breaks the {violations[0].rule} rule: {violations[0].message}")
    plan.solve_seconds = round(search.elapsed, 4)
    return plan


def rounded(number: float) -> float:
    return round(float(number), DIGITS) + 0.0  # the sum turns -0.0 into 0.0


def bill_of(instance: Instance, costs: Costs) -> Bill:
    peaks = []
    for index, windows in instance.meter.peaks.items() if instance.meter else ():
        billed = (windows.billed_kw(daily_kw).tolist() for daily_kw in (costs.daily_peaks[index], windows.least_kw))
        for period, kw, without in zip(windows.period_names, *billed, strict=True):
            peaks.append(BilledPeak(charge=index, period=period, kw=kw, kw_without=without))
    energy_cost, peak_cost, solar_kwh = map(rounded, (costs.of_cars.sum(), costs.of_peaks, costs.solar_kwh))
    return Bill(energy_cost=energy_cost, peak_cost=peak_cost, solar_kwh=solar_kwh, peaks=peaks)


def ev_plans(
    problem: SiteProblem, translation: Translation, planner: Planner, periods: Periods, reach_kwh: Floats, costs: Floats
) -> list[EvPlan]:
    instance, horizon, rows, stays = translation
    need, kwh = instance.fleet.energy_kwh, delivered_kwh(instance.fleet, periods)
    figures = np.stack([kwh, need - kwh, need - reach_kwh, costs], axis=1).round(DIGITS) + 0.0
    columns = periods.by_car(), periods.choice.tolist(), binding_rows(planner, periods).tolist(), figures.tolist()

    plans = []
    for ev, stay, spans, choice, row, numbers in zip(problem.evs, stays, *columns, strict=True):
        delivered, shortfall, unavoidable, cost = numbers
        minutes = {minute for start, end, _ in spans for minute in (start, end)}
        times = {minute: format_like(horizon.origin + minute, ev.arrival, problem.site.timezone) for minute in minutes}
        own = [Period(start=times[start], end=times[end], amps=amps) for start, end, amps in spans]
        if shortfall == 0:
            why = None
        elif row == OWN_LIMIT:
            why = explain_own_limit(stay.min_amps, stay.max_amps, stay.due - stay.arrival)
        else:
            why = explain_row(rows[row])
        plans.append(
            EvPlan(
                id=ev.id,
                lines=list(stay.connections[choice].lines),
                start=own[0].start if own else None,
                end=own[-1].end if own else None,
                periods=own,
                delivered_kwh=delivered,
                shortfall_kwh=shortfall,
                unavoidable_shortfall_kwh=unavoidable,
                shortfall_reason=why,
                cost=cost,
            )
        )
    return plans


def peak_kw(fleet: Fleet, periods: Periods) -> float:
    kw = periods.amps * fleet.kwh_per_amp_minute[periods.ev] * 60
    changes = np.bincount(np.concatenate([periods.start, periods.end]), np.concatenate([kw, -kw]))
    return float(np.cumsum(changes).max(initial=0))


def building_notes(site: Site) -> list[str]:
    for line in site.line_numbers:
        if (amps := site.building_peak(line)) > (fuse := on_line(site.max_amps, line)):
            return [
                f"Warning: the building alone takes up to {amps:.4g} A on line {line}, more than a main fuse of "
                f"{fuse:g} A. No plan can mend that."
            ]
    return []


def tariff_notes(site: Site, horizon: Horizon) -> list[str]:
    """Return notes on stays that a dated tariff misses. Its last step is taken to last as long as its longest."""
    minutes = [minute_down(time, site.timezone) - horizon.origin for time in dated_times(site.tariff or [])]
    if not minutes or not horizon.minutes:
        return []
    notes = []
    if minutes[0] > 0:
        notes.append(
            f"The tariff does not cover the stays: it begins {minutes[0]:,} minutes after the first arrival, "
            "and its first price was used until then."
        )
    if len(minutes) > 1 and horizon.minutes - minutes[-1] > max(after - before for before, after in pairwise(minutes)):
        notes.append(
            f"The tariff does not cover the stays: its last step begins {horizon.minutes - minutes[-1]:,} minutes "
            "before the last due time, and that price was used to the end."
        )
    return notes
