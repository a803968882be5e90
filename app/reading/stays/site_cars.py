"""From a table's stays to a site's cars: what a row does not say of phases and current is assumed, and reported."""

from collections import Counter

from chargeplan.app.reading.documents import validated
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.stays.rows import Stay
from chargeplan.solver.inputs.errors import counted
from chargeplan.solver.inputs.times import format_like, minute_down, minute_up
from chargeplan.solver.site.model.problem import DEFAULT_MAX_AMPS, MAX_HORIZON_MINUTES, Charging, SiteEv
from chargeplan.solver.site.model.wiring import Site

MOST_SINGLE_PHASE_AMPS = 32.5  # so that 7.4 kW, as 32 A is usually called, is within it


class SiteCars:
    def __init__(self, site: Site, options: JobOptions) -> None:
        self.site, self.options = site, options
        self.points = {point.id: point for point in site.points or []}
        self.min_amps = Charging().min_amps if options.ev_min_amps is None else options.ev_min_amps
        self.assumed = Counter[str]()  # how many cars, by what was assumed of them

    def ev_for(self, stay: Stay) -> SiteEv:
        row = stay.values
        phases, amps, assumed = self.draw(row.get("phases"), row.get("max_amps"), row.get("power_kw"))
        if "charging_minutes" in row:
            kw = (amps or DEFAULT_MAX_AMPS) * (phases or self.site.lines) * self.site.volts / 1000
            assumed.append(
                f"need their charging time at {kw:.3g} kW" if not amps else "need their charging time at full current"
            )
        fields = {
            "energy_kwh": row["energy_kwh"] if "energy_kwh" in row else round(row["charging_minutes"] / 60 * kw, 6),
            "point": self.point_of(row.get("point"), row.get("connector")),
            "line": row.get("line"),
            "weight": row.get("weight", 1),
            "driver": row.get("driver"),
            "phases": phases,
            "max_amps": amps,
            "min_amps": min(self.min_amps, amps or self.min_amps),
        }
        ev = validated(SiteEv, {"id": stay.id, "arrival": stay.arrival, "due": stay.due, **fields})
        self.assumed.update(assumed)
        return ev

    def point_of(self, point: str | None, connector: str | None) -> str | None:
        """Return the id of a row's point, or None. The connector is part of it unless the charger is a known point."""
        if point is None or connector is None or point in self.points:
            return point or (connector if connector in self.points else None)
        for known in self.points.values():
            if (known.charge_point_id, str(known.connector_id or 1)) == (point, connector):
                return known.id
        return f"{point}/{connector}"

    def draw(
        self, phases: int | None, amps: float | None, kw: float | None
    ) -> tuple[int | None, float | None, list[str]]:
        """Return a car's phases, its maximum amps and the assumptions made. None leaves a value to the point."""
        site, options, assumed = self.site, self.options, []
        if amps is None and kw is None:
            amps, kw = options.ev_max_amps, options.charger_kw
            if amps is None and kw is None and not self.points:
                amps = max(DEFAULT_MAX_AMPS, self.min_amps)
            most = f"{amps:g} A" if amps else f"{kw:g} kW" if kw else "their point's current"
            assumed.append(f"up to {most}")
        if phases is None:
            phases = options.phases
            if phases is None and amps is None and kw is not None:
                phases = 1 if kw * 1000 / site.volts <= MOST_SINGLE_PHASE_AMPS else site.lines
            elif phases is None and not self.points:
                phases = site.lines
            count = counted(phases, "phase") if phases else "all their point's phases"
            assumed.append(count)
        if amps is None and kw is not None:
            # To the nearest, since 11 kW is how people say 3 × 16 A.
            amps = max(1, round(kw * 1000 / site.volts / min(phases or 1, site.lines)))
        return phases, amps, assumed

    def notes(self) -> list[str]:
        guesses = [f"{what}, for {counted(count, 'car')}" for what, count in self.assumed.items()]
        every_car = f"every car can pause, and takes {self.min_amps:g} A or more at {self.site.volts:g} V"
        return [f"Assumed: {'; '.join([*guesses, every_car])}."]


def cut_to_horizon(evs: list[SiteEv]) -> list[str]:
    """Cut stays short at the job's horizon, so that a year of arrivals is one job. Return a note if any were cut."""
    last = min(minute_up(ev.arrival, None) for ev in evs) + MAX_HORIZON_MINUTES
    late = [ev for ev in evs if minute_down(ev.due, None) > last]
    for ev in late:
        ev.due = format_like(last, ev.due, None)
    cut = f"Cut {counted(len(late), 'stay')} short, a year after the first arrival."
    return [cut] if late else []
