"""The timeline of a site's job."""

from functools import cache

import numpy as np

from chargeplan.app.drawing.grid_power import job_grid
from chargeplan.app.drawing.rows import own_rows_if_few
from chargeplan.app.drawing.site_timeline import Loading, SiteBar, SiteTimeline, lay_out
from chargeplan.solver.inputs.times import format_like, minute_down
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import Connection, SiteProblem
from chargeplan.solver.site.planner.grid import Grid


def site_job_timeline(problem: SiteProblem, plan: SitePlan) -> SiteTimeline:
    site, stays = problem.site, problem.stays()
    horizon = problem.horizon(stays)
    horizon = horizon._replace(minutes=max(1, horizon.minutes))
    sample_time = problem.evs[0].arrival if problem.evs else next((time for _, time in site.times()), 0)
    show = cache(lambda minute: format_like(horizon.origin + minute, sample_time, site.timezone))

    wirings: dict[Connection, int] = {}
    bars, draws = [], []
    rows = own_rows_if_few([(stay.arrival, stay.due) for stay in stays])
    for ev, stay, planned, row in zip(problem.evs, stays, plan.evs, rows, strict=True):
        connection = next(choice for choice in stay.connections if list(choice.lines) == planned.lines)
        wiring = wirings.setdefault(connection, len(wirings))
        for period in planned.periods:
            start, end = (minute_down(time, None) - horizon.origin for time in (period.start, period.end))
            draws.append((wiring, start, end, period.amps))
        bars.append(
            SiteBar(
                id=ev.id,
                point=ev.point,
                row=row,
                lines=planned.lines,
                arrival=show(stay.arrival - horizon.origin),
                due=show(stay.due - horizon.origin),
                periods=planned.periods,
                energy_kwh=ev.energy_kwh,
                expected_kwh=planned.delivered_kwh,
                shortfall_kwh=planned.shortfall_kwh,
                shortfall_reason=planned.shortfall_reason,
            )
        )

    building = site.base_loads(horizon)
    grid = Grid(site, horizon, building)
    coefficients = np.array([*map(grid.coefficients, wirings)], np.int8).reshape(-1, len(grid.rows))
    prices, at_meter = site.prices(horizon), job_grid(site, horizon, plan.bill)
    loading = Loading(horizon.minutes, grid.rows, grid.capacity, building, prices, coefficients, draws, at_meter)
    return lay_out(site, bars, loading, show)
