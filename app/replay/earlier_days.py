"""Putting earlier days before the one that a site replays, on one clock."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from chargeplan.app.reading.documents import validated
from chargeplan.solver.inputs.times import DAY, format_like
from chargeplan.solver.site.model.problem import SiteEv, SiteProblem

Timed = TypeVar("Timed", bound=BaseModel)


class Days(NamedTuple):
    past: SiteProblem  # the cars of all the earlier days
    day: SiteProblem
    shift: int  # how many minutes later than in the problem the day is played


def after_earlier_days(problem: SiteProblem, earlier: Sequence[SiteProblem]) -> Days:
    """Return the earlier days' cars and the problem's day on one clock, all at the problem's own site.

    Days in plain minutes follow each other from midnight to midnight; timestamps stay as they are. An earlier car
    is due when its point is next needed, if not before, and the day itself begins with an empty site.
    """
    if not problem.evs or not earlier:
        return Days(problem.model_copy(update={"evs": []}), problem, 0)
    step = 0 if isinstance(problem.evs[0].arrival, datetime) else DAY
    shift = step * len(earlier)
    series = {
        name: [later(one, shift) for one in getattr(problem.site, name) or []] or None
        for name in ("limits", "base_load", "tariff", "solar")
    }
    if isinstance(export_prices := problem.site.export_price, list):
        series["export_price"] = [later(one, shift) for one in export_prices]
    day = SiteProblem(site=problem.site.model_copy(update=series), evs=[later(ev, shift) for ev in problem.evs])
    cars = [
        (arrival + index * step, due + index * step, index, ev)
        for index, one in enumerate(earlier)
        for ev, (arrival, due) in zip(one.evs, one.minutes(), strict=True)
    ]
    begins, needed_at = min(day.minutes())[0], dict[str | None, int]()
    past: list[SiteEv] = []
    for arrival, due, index, ev in sorted(cars, key=lambda car: -car[0]):
        if arrival < (due := min(due, needed_at.get(ev.point, begins))):
            times = {"arrival": arrival, "due": due}
            own = {name: format_like(minute, ev.arrival, day.site.timezone) for name, minute in times.items()}
            past.append(ev.model_copy(update={"id": f"day {index + 1}: {ev.id}"[:200], **own}))
            if ev.point is not None:
                needed_at[ev.point] = arrival
    return Days(validated(SiteProblem, {"site": day.site, "evs": past[::-1]}), day, shift)


def later(model: Timed, minutes: int) -> Timed:
    """Return a copy whose times in plain minutes are `minutes` later. Times of day and timestamps stay as they are."""
    times: dict[str, Any] = {name: getattr(model, name, None) for name in ("arrival", "due", "since", "until")}
    shifted = {name: time + minutes for name, time in times.items() if isinstance(time, int | float)}
    return model.model_copy(update=shifted)
