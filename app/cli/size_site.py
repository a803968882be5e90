"""`chargeplan size` for a site."""

import json
from itertools import count

from chargeplan.app.cli.site_summary import LEAST_SHOWN_KWH, print_comparison
from chargeplan.app.cli.terminal import err, out, print_table, progress_bar
from chargeplan.solver.site.model.wiring import MAX_AMPS, Site
from chargeplan.worker.records.jobs.models import SiteJobRequest


def size_site(request: SiteJobRequest, fuses: list[float] | None, as_json: bool) -> None:
    from chargeplan.solver.site.comparing import compare
    from chargeplan.solver.site.sizing import FuseSizing, standard_sizes_around
    from chargeplan.solver.warm_up import warm_up_sites

    site = request.site
    warm_up_sites(err.print, [request.solver.algorithm, "equal"])
    with progress_bar("Sizing", None) as show:
        solved = count(1)
        sizing = FuseSizing(request, request.solver, lambda: show(0, f"{next(solved)} searches"))
        smallest = sizing.smallest()
        standard = [amps for amps in standard_sizes_around(smallest.max_amps) if amps >= sizing.building_amps]
        present = [] if isinstance(site.max_amps, list) or site.max_amps == MAX_AMPS else [site.max_amps]
        plans = {amps: sizing.plan(amps) for amps in sorted({*(fuses or (*standard, *present))})}
    next_standard = next((amps for amps in standard if amps >= smallest.max_amps), None)
    no_control = sizing.without_control()

    if as_json:
        figures = {"delivered_kwh", "shortfall_kwh", "short_evs", "cost", "bill", "total", "peak_kw"}
        fuse = {"max_amps": smallest.max_amps, "is_proven": smallest.is_proven, "standard_amps": next_standard}
        answer = {
            "unavoidable_shortfall_kwh": smallest.unavoidable_kwh,
            "smallest": fuse,
            "no_control_amps": no_control,
            "table": [{"max_amps": amps, **plan.model_dump(include=figures)} for amps, plan in plans.items()],
        }
        print(json.dumps(answer))
        return
    proof = "one less is proven too little" if smallest.is_proven else "less might do, with a longer --time-limit"
    lines = [f"The smallest main fuse at which no car is avoidably short is {smallest.max_amps:,} A ({proof})."]
    lines += [f"The building alone takes up to {sizing.building_amps:,} A."] if sizing.building_amps else []
    lines += [f"The next standard size is {next_standard:,} A."] if next_standard else []
    lines.append(f"With no control it would take {no_control:,} A.")
    if smallest.unavoidable_kwh >= LEAST_SHOWN_KWH:
        lines.append(f"At any fuse {smallest.unavoidable_kwh:,.1f} kWh are missing, for {other_causes(site)}.")
    notes = dict.fromkeys(note for plan in plans.values() for note in plan.notes)
    out.print(*lines, *notes, "", sep="\n", soft_wrap=True)
    rows = (
        (
            f"{amps:g} A{' (given)' * (amps in present)}",
            f"{plan.shortfall_kwh:,.1f}",
            f"{plan.short_evs:,}",
            f"{plan.peak_kw:,.1f}",
            *[f"{plan.cost:,.2f}"] * site.has_prices,
        )
        for amps, plan in plans.items()
    )
    print_table(("main fuse", "missing, kWh", "cars short", "peak, kW", *["cost"] * site.has_prices), rows)
    if site.has_more_than_a_tariff and plans:
        amps = next((amps for amps in (*present, next_standard) if amps in plans), max(plans))
        sized = request.model_copy(update={"site": site.model_copy(update={"max_amps": amps})})
        out.print()
        print_comparison(sized.site, plans[amps], compare(sized, plans[amps]))


def other_causes(site: Site) -> str:
    """Return a phrase that lists what can leave cars short at this site, apart from the main fuse."""
    causes = {
        "the circuits": site.circuits,
        "the limits": site.limits,
        "the imbalance": site.max_imbalance_amps is not None,
    }
    return " or ".join(["the cars' own current and time", *(name for name, is_there in causes.items() if is_there)])
