"""Fitting a series that was read from files to the cars that it is for."""

from bisect import bisect_left, bisect_right
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.series.reading import Series, Step
from chargeplan.solver.inputs.times import MINUTE
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.model.series import MAX_STEPS, place_in_order, show_step_time


def steps_for_cars(name: str, files: list[Series], problem: SiteProblem, notes: list[str]) -> list[dict[str, Any]]:
    """Return the steps that matter to the cars, in order and with the cars' kind of time. Add remarks to `notes`."""
    check_alike(name, files)
    label = name.replace("_", " ")
    steps = in_order(name, [step for one in files for step in one.steps]) if len(files) > 1 else files[0].steps
    if problem.evs and not isinstance(first := steps[0].since, time):
        cars_are_dated = isinstance(problem.evs[0].arrival, datetime)
        if cars_are_dated and not isinstance(first, datetime):
            raise option_error(
                name, "its times are plain numbers, and the cars have dates: give dates, or times of day"
            )
        if isinstance(first, datetime) and not cars_are_dated:
            steps = in_minutes(name, steps, first, problem.site.timezone)
            notes.append(f"The cars have no dates: their minutes count from the midnight of the {label}'s first day.")
        steps = during_stays(steps, problem)
        if name != "tariff" and not covers(steps, problem):
            notes.append(f"Warning: the {label} does not cover the stays: its first or last value holds beyond it.")
    if len(steps) > MAX_STEPS:
        raise option_error(
            name, f"has {len(steps):,} steps during the stays, more than {MAX_STEPS:,}: keep a shorter time"
        )
    return [{"from": step.since, **step.fields} for step in steps]


def check_alike(name: str, files: list[Series]) -> None:
    if len({(isinstance(one.until, datetime), isinstance(one.until, time)) for one in files}) > 1:
        raise option_error(name, "the files must all have dates, or all have times of day")


def in_order(name: str, steps: list[Step]) -> list[Step]:
    by_time: dict[float, Step] = {}
    for step in steps:
        if by_time.setdefault(place_in_order(step.since, None), step).fields != step.fields:
            raise option_error(name, f"has two different values for {show_step_time(step.since)}: keep one")
    return [by_time[place] for place in sorted(by_time)]


def in_minutes(name: str, steps: list[Step], first: datetime, zone: str | None) -> list[Step]:
    if zone is None and not first.utcoffset() and first.time() != time():
        raise option_error(
            "timezone", f"the cars have no dates, and the {name} has: give the zone whose midnight is minute 0"
        )
    midnight = first.astimezone(ZoneInfo(zone) if zone else first.tzinfo).replace(hour=0, minute=0, second=0)
    return [
        step._replace(since=place_in_order(step.since, None) - midnight.timestamp() / MINUTE.seconds) for step in steps
    ]


def reach(problem: SiteProblem) -> tuple[int, int]:
    """Return the minutes of the first arrival and the last due time."""
    minutes = problem.minutes()
    return min(minutes)[0], max(due for _, due in minutes)


def during_stays(steps: list[Step], problem: SiteProblem) -> list[Step]:
    """Return the steps during the stays, with up to two more on each side, from which `covers` gets their length."""
    (first, last), places = reach(problem), [place_in_order(step.since, None) for step in steps]
    return steps[max(0, bisect_right(places, first) - 2) : bisect_left(places, last) + 2]


def covers(steps: list[Step], problem: SiteProblem) -> bool:
    (first, last), places = reach(problem), [place_in_order(step.since, None) for step in steps]
    return len(steps) == 1 or (places[0] <= first and last <= 2 * places[-1] - places[-2])
