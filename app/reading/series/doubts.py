"""Warnings about a series that was read: its gaps, and values that are not plausible."""

from datetime import datetime, time
from statistics import fmean, median
from zoneinfo import ZoneInfo

from chargeplan.app.reading.series.intervals import Interval
from chargeplan.app.reading.series.kinds import BASE_LOAD, SOLAR, Kind
from chargeplan.app.reading.series.table import has_value
from chargeplan.solver.site.model.series import show_step_time
from chargeplan.solver.site.model.wiring import MAX_AMPS, Site, on_line

HIGH_LOAD, LOW_LOAD = 1.5, 0.005  # shares of the main fuse
LOW_PRICE, HIGH_PRICE = 0.003, 100  # for a kWh, in any currency that the reader is likely to meet
NIGHT_HOURS, NIGHT_SHARE = (0, 1, 2), 0.1


def gap_warning(intervals: list[Interval], filling: str) -> list[str]:
    filled = [index for index, one in enumerate(intervals) if has_value(one.values)]
    gaps = [one for one in intervals[filled[0] : filled[-1] + 1] if None in one.values]
    if not gaps:
        return []
    more = f", nor in {len(gaps) - 1:,} more such times" * (len(gaps) > 1)
    first = f"{gaps[0].minutes:,.0f} minutes from {show_step_time(gaps[0].since)}"
    return [f"Warning: there is no value for {first}{more}. {filling}."]


def doubts_about(kind: Kind, intervals: list[Interval], site: Site) -> list[str]:
    values, check = [max(value or 0 for value in one.values) for one in intervals], f"Check {kind.flag('unit')}"
    if kind is BASE_LOAD:
        fuse = max(on_line(site.max_amps, line) for line in site.line_numbers)
        if max(values) > HIGH_LOAD * fuse:
            fact = f"{max(values):,.0f} A is more than a main fuse of {fuse:g} A could carry"
            return [f"Warning: the base load was probably misread, since {fact}. {check} and {kind.flag('values')}."]
        if max(values) < LOW_LOAD * (fuse if fuse < MAX_AMPS else 10):
            fact = f"it never exceeds {max(0, *values):.2g} A"
            return [
                f"Warning: the base load may be misread, since {fact}. {check}, {kind.flag('values')} and its column."
            ]
    elif kind is SOLAR:
        at_night = [kw for one, kw in zip(intervals, values, strict=True) if hour_of(one, site) in NIGHT_HOURS]
        if at_night and fmean(at_night) > NIGHT_SHARE * max(values) > 0:
            flags = f"{kind.flag('timezone')}, {kind.flag('values')}"
            return [f"Warning: the solar generates at night. Check {flags} and its column."]
    elif (usual := median(map(abs, values))) > HIGH_PRICE or 0 < max(map(abs, values)) < LOW_PRICE:
        return [f"Warning: the tariff may be misread, since a kWh costs about {usual:.3g}. {check}."]
    return []


def hour_of(one: Interval, site: Site) -> int | None:
    """Return the hour in which a short step begins, by the site's clock, or None if that is not known."""
    if one.minutes > 60 or not isinstance(one.since, datetime | time):
        return None
    return (
        one.since.astimezone(ZoneInfo(site.timezone))
        if isinstance(one.since, datetime) and site.timezone
        else one.since
    ).hour
