"""What an operator should look at: meters, wiring and cars that do not behave as they should."""

from collections.abc import Iterator

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.times import show_time
from chargeplan.solver.site.live.readings.building import lines_read_at, silent_lines
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay

WARNING_KINDS = ("meter_silent", "wiring", "car_asleep", "energy", "uncontrolled")


class SiteWarning(BaseModel):
    kind: str = Field(description="More kinds may come.", examples=list(WARNING_KINDS))
    message: str
    ev: str | None = None
    point: str | None = None


def warnings_of(state: SiteState) -> list[SiteWarning]:
    found = [SiteWarning(kind="meter_silent", message=silent_meter_message(state))] if silent_lines(state) else []
    for point in state.uncontrolled_points:
        fact = "its charger has never connected to the gateway, or does not take its profiles"
        found.append(
            SiteWarning(kind="uncontrolled", message=f"{fact}: {point.max_amps:g} A are kept free", point=point.id)
        )
    return found + [
        SiteWarning(kind=kind, message=message, ev=stay.id, point=stay.point)
        for stay in state.stays
        if stay.is_miswired or stay.is_asleep or stay.impossible_kwh or state.charger_amps
        for kind, message in stay_warnings(state, stay)
    ]


def silent_meter_message(state: SiteState) -> str:
    since = show_time(state.show(int(min(lines_read_at(state)))))
    stand_in = "the higher of that reading and base_load" if state.config.base_load else "its highest load of that week"
    lines = silent_lines(state)
    which = "" if len(lines) == state.config.lines else f" line {' and '.join(map(str, lines))}"
    return f"the building's meter has not reported{which} since {since}: plans are made for {stand_in}"


def stay_warnings(state: SiteState, stay: SiteStay) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of each warning about a parked car."""
    if state.charger_amps and stay.rose_at and not stay.read_amps_at:
        fact = "the car's readings have no amps, so what it draws counts as the building's, and holds it back"
        yield "meter_silent", f"{fact}: send its amps with grid_amps, or send base_load_amps"
    if stay.is_miswired:
        mend = "send amps in the order of the point's lines, or correct those"
        yield "wiring", f"the car draws on a later phase and not on an earlier one, so it counts on all lines: {mend}"
    if stay.is_asleep:
        mend = "its driver's next stays are kept awake" if stay.driver else "send keep_awake or a driver for this car"
        yield "car_asleep", f"the car did not wake from a pause, and may need to be plugged in again: {mend}"
    if stay.impossible_kwh:
        fact = f"the meter reads {stay.impossible_kwh:g} kWh, more than the point could have given in that time"
        yield "energy", f"{fact}: send what this stay has had, in kWh"
