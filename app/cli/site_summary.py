"""What the commands print of a site's plan: the answer first, and then the cars."""

from collections.abc import Mapping

from chargeplan.app.cli.terminal import clock, out, print_table, words
from chargeplan.app.drawing.text import visible
from chargeplan.solver.site.model.plan import Bill, SitePlan
from chargeplan.solver.site.model.wiring import Site
from chargeplan.solver.site.outcomes import Comparison, Outcome

MOST_ROWS = 50
SHORTFALL_ROWS = 10
LEAST_SHOWN_KWH = 0.05


def print_outcomes(site: Site, outcomes: Mapping[str, Outcome]) -> None:
    """Print a table of totals, with a column for each way of charging."""
    columns = outcomes.values()
    rows = {
        "Delivered, kWh": [f"{one.delivered_kwh:,.1f}" for one in columns],
        "Missing, kWh": [f"{one.shortfall_kwh:,.1f}" for one in columns],
        "Cars short": [f"{one.short_evs:,}" for one in columns],
    }
    rows |= bill_rows(site, [one.bill for one in columns if one.bill])
    if site.has_prices:
        rows["Cost"] = [f"{one.cost:,.2f}" for one in columns]
        rows["Cost of a kWh"] = [f"{one.cost / one.delivered_kwh:.3f}" if one.delivered_kwh else "–" for one in columns]
    if site.kwh_value:
        rows["Cost and missing value"] = [f"{one.total:,.2f}" for one in columns]
    rows["Pauses"] = [f"{one.pauses:,}" for one in columns]
    rows["Peak of the cars, kW" if site.peak_charges else "Peak, kW"] = [f"{one.peak_kw:,.1f}" for one in columns]
    rows["Busiest line, A"] = [f"{one.peak_amps:,.0f}" for one in columns]
    if any(one.overload_minutes for one in columns):
        rows["Minutes above the fuse"] = [f"{one.overload_minutes:,}" for one in columns]
    print_table(("", *outcomes), ((name, *cells) for name, cells in rows.items()))


def bill_rows(site: Site, bills: list[Bill]) -> dict[str, list[str]]:
    """Return a table's rows for the parts of these bills. Of a charge's periods, the highest billed kW is shown."""
    rows = {"Solar used, kWh": [f"{bill.solar_kwh:,.1f}" for bill in bills]} if site.solar else {}
    charges = sorted({peak.charge for peak in bills[0].peaks})
    for charge in charges:
        name = f"Billed peak {charge + 1}, kW" if len(charges) > 1 else "Billed peak, kW"
        rows[name] = [f"{max(peak.kw for peak in bill.peaks if peak.charge == charge):,.1f}" for bill in bills]
    if charges:
        rows["Cost of energy"] = [f"{bill.energy_cost:,.2f}" for bill in bills]
        rows["Cost of peaks"] = [f"{bill.peak_cost:,.2f}" for bill in bills]
    return rows


def print_comparison(site: Site, plan: SitePlan, comparison: Comparison) -> None:
    fuse = "/".join(f"{amps:g}" for amps in (site.max_amps if isinstance(site.max_amps, list) else [site.max_amps]))
    verdict = (
        f"{plan.short_evs:,} of {len(plan.evs):,} cars leave short" if plan.short_evs else "every car gets its energy"
    )
    out.print(f"With a main fuse of {fuse} A{' and this bill' * bool(site.kwh_value)}, {verdict}.\n", soft_wrap=True)
    others = {"equal shares": comparison.equal_shares, "no control": comparison.no_control}
    print_outcomes(site, {"this plan": comparison.planned, **others})
    remarks = []
    if (unavoidable := sum(ev.unavoidable_shortfall_kwh for ev in plan.evs)) >= LEAST_SHOWN_KWH:
        remarks.append(f"{unavoidable:,.1f} kWh would be missing even if each car had the site to itself.")
    if (plan.lower_bound or 0) >= LEAST_SHOWN_KWH and plan.objective == plan.shortfall_kwh:
        remarks.append(f"No plan can miss less than {plan.lower_bound:,.1f} kWh.")
    if plan.total_lower_bound is not None:
        remarks.append(f"No plan has less than {plan.total_lower_bound:,.2f} in cost and missing value.")
    solved = f"Solved by {plan.algorithm} in {plan.solve_seconds:.2f} s ({words(plan.stop_reason)})."
    out.print("", *map(visible, [*plan.notes, *remarks, solved]), sep="\n", soft_wrap=True)


def print_ev_plans(plan: SitePlan) -> None:
    """Print a row for each car or, where there are many, for the cars that miss the most energy."""
    shown = plan.evs
    if len(shown) > MOST_ROWS:
        shown = sorted((ev for ev in shown if ev.shortfall_reason), key=lambda ev: -ev.shortfall_kwh)[:SHORTFALL_ROWS]
    rows = [
        (
            ev.id,
            " ".join(map(str, ev.lines)),
            *(clock("" if time is None else time) for time in (ev.start, ev.end)),
            f"{ev.delivered_kwh:.1f}",
            *((f"{ev.shortfall_kwh:.2f}", ev.shortfall_reason.message) if ev.shortfall_reason else ("", "")),
        )
        for ev in shown
    ]
    if rows:
        out.print()
        print_table(("car", "lines", "start", "end", "kWh", "missing", "why"), rows, left=(0, 1, 6))
    if len(shown) < len(plan.evs):
        out.print(f"\n{'Those cars miss the most. ' * bool(rows)}For all {len(plan.evs):,}, use --out plan.csv.")
