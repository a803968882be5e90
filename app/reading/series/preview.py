"""A site's series as they were read, thinned for drawing."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from chargeplan.app.reading.series.ranges import Since
from chargeplan.app.reading.series.reading import Series, Step
from chargeplan.solver.inputs.times import DAY, PlannedTime
from chargeplan.solver.site.model.series import place_in_order

MOST_POINTS = 3_000


class DrawnSeries(BaseModel):
    name: str = Field(examples=["tariff", "base_load", "solar"])
    times: list[PlannedTime] = Field(description="With the last step's end. Times of day are minutes since midnight.")
    values: list[float] = Field(description="The price of a kWh, the amps on the busiest line, or kW.")
    is_daily: bool


class SeriesPreview(BaseModel):
    series: list[DrawnSeries] = Field(description="A long one is thinned, and each point is the highest of its steps.")
    notes: list[str]


def value_of(step: Step) -> float:
    (value,) = step.fields.values()
    return float(max(value) if isinstance(value, list) else value)


def drawn(name: str, files: list[Series], zone: str | None) -> DrawnSeries:
    def shown(since: Since) -> PlannedTime:
        if isinstance(since, datetime):
            return since.astimezone(ZoneInfo(zone)) if zone else since
        return round(place_in_order(since, None))

    steps = sorted((step for one in files for step in one.steps), key=lambda step: place_in_order(step.since, None))
    stride, is_daily = 1 + len(steps) // MOST_POINTS, isinstance(steps[0].since, time)
    times = [shown(step.since) for step in steps[::stride]]
    values = [max(map(value_of, steps[first : first + stride])) for first in range(0, len(steps), stride)]
    if is_daily:
        return DrawnSeries(name=name, times=[0, *times, DAY], values=[values[-1], *values, values[-1]], is_daily=True)
    until = max((one.until for one in files), key=lambda since: place_in_order(since, None))
    return DrawnSeries(name=name, times=[*times, shown(until)], values=[*values, values[-1]], is_daily=False)
