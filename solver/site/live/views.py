"""A live site as its controller sees it."""

from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.times import NEVER, PlannedTime, show_time
from chargeplan.solver.site.live.offers import Offer, between
from chargeplan.solver.site.live.readings.bad_values import IgnoredValue
from chargeplan.solver.site.live.reasons import Reasons
from chargeplan.solver.site.live.state import Car, SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.live.warnings import SiteWarning, warnings_of
from chargeplan.solver.site.model.claim import SiteLoadRule
from chargeplan.solver.site.model.plan import Bill, BilledPeak, Period
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.stays.views import EvState, Interval


class SiteConflict(Interval):
    rule: SiteLoadRule
    circuit: str | None = Field(description="Null for the whole site.")
    lines: list[int]
    message: str = Field(description="How things stand when it begins.")


class LiveEv(BaseModel):
    id: str
    point: str | None
    charge_point_id: str | None = Field(description="Its point's, like `connector_id`.")
    connector_id: int | None
    state: EvState
    held_by: str | None = Field(
        default=None,
        description="Why it gets less than it could take just now. More reasons may come.",
        examples=["fuse", "limit", "imbalance", "peak", "price", "steady", "fixed"],
    )
    lines: list[int] = Field(description="Those on which it counts.")
    phases_are_known: bool
    periods: list[Period] = Field(description="What it is offered from now on; in the history, its last offers.")
    arrival: PlannedTime
    due: PlannedTime = Field(description="As stated, or by `default_stay_minutes`.")
    energy_kwh: float = Field(description="As stated, or `default_energy_kwh`.")
    due_is_stated: bool = Field(default=True, description="If not, `due` is the built-in default, and limits nothing.")
    energy_is_stated: bool = Field(default=True, description="Likewise for `energy_kwh`.")
    delivered_kwh: float = Field(description="So far.")
    expected_kwh: float = Field(description="In all, by the present plan.")
    shortfall_kwh: float = Field(description="What that leaves of `energy_kwh`, unless the car has stopped by itself.")
    weight: int
    transaction_id: int | str | None
    is_fixed: bool = Field(description="Its periods are `fixed_periods`.")
    keep_awake: bool = Field(default=False, description="By its own word, the set-up, or its driver's past.")
    departed_at: PlannedTime | None


class LiveEvAnswer(LiveEv):
    revision: int


class LivePlan(BaseModel):
    revision: int = Field(description="Rises with each event that is news, and each better plan.")
    now: PlannedTime
    optimizing: bool = Field(description="A re-plan is queued or running.")
    conflicts: list[SiteConflict] = Field(description="When currents that cannot be lowered break a rule.")
    warnings: list[SiteWarning] = Field(default=[], description="What an operator should look at.")
    evs: list[LiveEv] = Field(description="The parked cars.")


class LivePeak(BilledPeak):
    aim_kw: float | None = Field(description="The peak that the site allows itself today. Null where there is no cap.")


class LiveBill(Bill):
    """What the chargers have added to the bill in the present period."""

    peaks: list[LivePeak] = Field(description="One for each peak charge.")  # type: ignore[assignment]
    cost: float = Field(description="`energy_cost` + `peak_cost`.")
    since: PlannedTime | None = Field(
        description="From when the energy is counted. Null at a site with nothing but a tariff, which counts nothing."
    )
    now: PlannedTime


class ReadingsAnswer(LivePlan):
    ignored: list[str] = Field(description="The cars that are not parked, or whose reading is older than their last.")
    ignored_values: list[IgnoredValue] = Field(default=[], description="What could not be used. The rest counts.")


# These give plain JSON values in the shape of the models above. A site's whole plan answers every reading, and making
# a model of each period would take longer than planning them.
Json = dict[str, Any]


def state_of(stay: SiteStay, amps: int, delivered: float) -> EvState:
    if stay.departed is not None:
        return "departed"
    if stay.is_idle:
        return "waiting" if delivered <= 0 else "paused" if stay.is_asleep else "charged"
    if amps:
        return "charging"
    return "charged" if delivered >= stay.wanted_kwh - FULL_KWH else "paused" if delivered > 0 else "waiting"


def time_formatter(state: SiteState) -> Callable[[int], object]:
    return cache(lambda minute: show_time(state.show(minute))) if isinstance(state.show(0), datetime) else int


def periods_as_json(offers: list[Offer], show: Callable[[int], object]) -> list[Json]:
    if show is int:
        return [{"start": start, "end": end, "amps": amps} for start, end, amps in offers]
    return [{"start": show(start), "end": show(end), "amps": amps} for start, end, amps in offers]


def ev_of(
    state: SiteState, stay: SiteStay, reasons: Reasons | None = None, show: Callable[[int], object] | None = None
) -> Json:
    show, point = show or time_formatter(state), state.config.wiring.points.get(stay.point)
    if stay.departed is None:
        car: Car | None = state.car(stay)
        periods = between(stay.periods, state.now, NEVER)
        delivered, expected = state.kwh_by(stay, state.stamp), state.kwh_by(stay, NEVER)
    else:
        car = state.car(stay) if state.is_wired(stay) else None
        periods, delivered, expected = stay.periods, stay.kwh, stay.kwh
    # Offers with no end say nothing of what a car needs, so no estimate goes beyond `energy_kwh` unless a meter does.
    if stay.read_at is None:
        delivered = min(delivered, max(stay.energy_kwh, stay.kwh * stay.states_energy))
    expected = min(expected, max(delivered, stay.energy_kwh))
    amps = periods[0][2] if periods and periods[0][0] == state.now else 0
    return {
        "id": stay.id,
        "point": stay.point,
        "charge_point_id": point and point.charge_point_id,
        "connector_id": point and point.connector_id,
        "state": state_of(stay, amps, delivered),
        "held_by": reasons.held_by(stay, car, amps) if reasons and car and stay.departed is None else None,
        "lines": car.connection.lines if car else [],
        "phases_are_known": bool(car and car.phases_are_known),
        "periods": periods_as_json(periods, show),
        "arrival": show(stay.arrival),
        "due": show(stay.due),
        "energy_kwh": stay.energy_kwh,
        "due_is_stated": stay.states_due,
        "energy_is_stated": stay.states_energy,
        "delivered_kwh": round(delivered, 3),
        "expected_kwh": round(expected, 3),
        "shortfall_kwh": 0 if stay.is_full and delivered else round(max(0, stay.energy_kwh - expected), 3),
        "weight": stay.weight,
        "transaction_id": stay.transaction_id,
        "is_fixed": stay.is_fixed,
        "keep_awake": state.keeps_awake(stay),
        "departed_at": None if stay.departed is None else show(stay.departed),
    }


def answer_for(state: SiteState, stay: SiteStay) -> Json:
    return ev_of(state, stay, Reasons(state)) | {"revision": state.revision}


def conflicts_of(state: SiteState) -> list[Json]:
    show = time_formatter(state)
    ahead = (conflict for conflict in state.conflicts if conflict.end > state.now)
    return [dict(one) | {"start": show(max(one.start, state.now)), "end": show(one.end)} for one in ahead]


def plan_of(state: SiteState, optimizing: bool) -> Json:
    show, reasons = time_formatter(state), Reasons(state)
    return {
        "revision": state.revision,
        "now": show(state.now),
        "optimizing": optimizing,
        "conflicts": conflicts_of(state),
        "warnings": [warning.model_dump(exclude_none=True) for warning in warnings_of(state)],
        "evs": [ev_of(state, stay, reasons, show) for stay in state.stays],
    }
