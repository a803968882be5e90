"""Live stations and sites. An event gets its time before it is first sent, so that a repeat is known as one."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import httpx
from pydantic import BaseModel

from chargeplan.client.connection import POLL_SECONDS, Connection, as_json, path_segment, waits
from chargeplan.solver.inputs.times import Moment, show_time
from chargeplan.solver.site.live.chargers import SiteChargers
from chargeplan.solver.site.live.messages import Readings, SiteAmendment, SiteArrival, SiteConfig
from chargeplan.solver.site.live.views import LiveBill, LiveEv, LiveEvAnswer, LivePlan, ReadingsAnswer
from chargeplan.solver.site.model.billing import SolarStep, TariffStep
from chargeplan.solver.site.model.wiring import BaseLoadStep, SiteLimit
from chargeplan.solver.station.live.messages import Amendment, Arrival, StationConfig
from chargeplan.solver.station.live.views import EvAnswer, LiveSchedule, LiveSlot
from chargeplan.solver.stays import views
from chargeplan.solver.stays.messages import Correction, Departure, PlugIn

Config = TypeVar("Config", bound=StationConfig | SiteConfig)
Plan = TypeVar("Plan", bound=LiveSchedule | LivePlan)
Ev = TypeVar("Ev", bound=BaseModel)
Answer = TypeVar("Answer", bound=BaseModel)
Coming = TypeVar("Coming", bound=PlugIn)
Change = TypeVar("Change", bound=Correction)
Version = Literal["1.6", "2.0.1"]
Unit = Literal["A", "W"]
# The Date header has whole seconds, and may be one behind. A clock that is further off than this is corrected by it.
MOST_SKEW = timedelta(seconds=3)


class LiveSummary(views.LiveSummary):
    warning_count: int = 0  # a station has none


class ChargingProfile(NamedTuple):
    payload: dict[str, Any]  # of a SetChargingProfile call
    send_again_by: datetime | None  # where `max_periods` cut it short


class LiveClient(Generic[Config, Plan, Ev, Answer, Coming, Change]):
    """The requests that live stations and live sites have in common."""

    collection: ClassVar[str]
    plan_name: ClassVar[str]
    place_name: ClassVar[str]
    config_model: type[Config]
    plan_model: type[Plan]
    ev_model: type[Ev]
    answer_model: type[Answer]

    def __init__(self, connection: Connection, live_id: str) -> None:
        self.connection, self.id, self.path = connection, live_id, f"/v1/{self.collection}/{path_segment(live_id)}"
        self.wall_skew: timedelta | None = None  # of the service's clock from ours, once this is known to follow it

    def put(self, config: Config) -> LiveSummary:
        """Create the station or site, or replace its whole set-up, and return its summary."""
        return self.summary_in(self.connection.send("PUT", self.path, json=as_json(config)))

    def summary(self) -> LiveSummary:
        return self.summary_in(self.connection.send("GET", self.path))

    def config(self) -> Config:
        found = self.connection.send("GET", self.path).json()
        fields = {name: value for name, value in found.items() if name in self.config_model.model_fields}
        return self.config_model.model_validate(fields)  # type: ignore[return-value]

    def delete(self) -> None:
        self.connection.send("DELETE", self.path)
        self.wall_skew = None

    def arrive(self, event: Coming) -> Answer:
        return self.answer_model.model_validate_json(self.send_event("arrivals", event, "arrival"))

    def depart(self, event: Departure) -> Answer:
        return self.answer_model.model_validate_json(self.send_event("departures", event, "at"))

    def amend(self, ev_id: str, change: Change) -> Answer:
        """Change the given fields of a parked car, and no others, and return the car's plan."""
        return self.patch(ev_id, change.model_dump(mode="json", exclude_unset=True))

    def fix_periods(self, ev_id: str, periods: Sequence[BaseModel] | None) -> Answer:
        """Report the periods that an unreachable charger holds, or None once it is back, and return the car's plan."""
        return self.patch(ev_id, {"fixed_periods": None if periods is None else [*map(as_json, periods)]})

    def set_clock(self, now: Moment) -> Plan:
        return self.plan_in(self.connection.send("POST", f"{self.path}/clock", json={"now": show_time(now)}))

    def plan(self, wait: float = 0) -> Plan:
        """Return the plan, after waiting up to `wait` seconds for a re-plan that is under way to end."""
        for seconds in waits(wait):
            plan = self.plan_in(self.connection.send("GET", f"{self.path}/{self.plan_name}", {"wait": seconds}))
            if not plan.optimizing:
                break
        return plan

    def follow(self, every: float | None = None) -> Iterator[Plan]:
        """Yield the plan now, at each new revision, and after `every` quiet seconds if given. Outlast any outage."""
        query: dict[str, float] = {}
        while True:
            path = f"{self.path}/{self.plan_name}"
            plan = self.plan_in(self.connection.send("GET", path, query, retry_seconds=math.inf))
            if every or plan.revision != query.get("after"):
                yield plan
            query = {"after": plan.revision, "wait": min(every or POLL_SECONDS, 600)}

    def history(self) -> Iterator[Ev]:
        """Yield the cars that have departed, latest first."""
        return map(self.ev_model.model_validate, self.connection.pages(f"{self.path}/history", "evs"))

    def charging_profile(
        self, ev_id: str, ocpp: Version = "1.6", unit: Unit = "A", max_periods: int | None = None
    ) -> ChargingProfile:
        query = {"ocpp": ocpp, "unit": unit, "max_periods": max_periods}
        answer = self.connection.send("GET", f"{self.path}/evs/{path_segment(ev_id)}/charging-profile", query)
        again = answer.headers.get("Chargeplan-Send-Again-By")
        return ChargingProfile(answer.json(), datetime.fromisoformat(again) if again else None)

    def default_profile(
        self, place: str | int | None = None, ocpp: Version = "1.6", unit: Unit = "A"
    ) -> ChargingProfile:
        """Return the 0 A profile for a site's empty point, a station's connector, or with None a charge point."""
        query = {self.place_name: place, "ocpp": ocpp, "unit": unit}
        return ChargingProfile(self.connection.send("GET", f"{self.path}/default-profile", query).json(), None)

    def now(self) -> Moment:
        """Return the time for an event that happens now. A manual clock's time is fetched from the service."""
        if self.wall_skew is None:
            shown = self.summary().now
        return shown if self.wall_skew is None else datetime.now(UTC) + self.wall_skew

    def send_event(self, route: str, event: BaseModel, time_field: str) -> bytes:
        body = as_json(event)
        if time_field not in body:
            body[time_field] = show_time(self.now())
        return self.connection.send("POST", f"{self.path}/{route}", json=body).content

    def patch(self, ev_id: str, body: dict[str, Any]) -> Answer:
        answer = self.connection.send("PATCH", f"{self.path}/evs/{path_segment(ev_id)}", json=body)
        return self.answer_model.model_validate_json(answer.content)

    def plan_in(self, answer: httpx.Response) -> Plan:
        return self.plan_model.model_validate_json(answer.content)  # type: ignore[return-value]

    def summary_in(self, answer: httpx.Response) -> LiveSummary:
        found = answer.json()
        self.wall_skew = skew_in(answer) if found["clock"] == "wall" else None
        return LiveSummary.model_validate(found)


class StationClient(LiveClient[StationConfig, LiveSchedule, LiveSlot, EvAnswer, Arrival, Amendment]):
    collection, plan_name, place_name = "stations", "schedule", "connector_id"
    config_model, plan_model, ev_model, answer_model = StationConfig, LiveSchedule, LiveSlot, EvAnswer


class SiteClient(LiveClient[SiteConfig, LivePlan, LiveEv, LiveEvAnswer, SiteArrival, SiteAmendment]):
    collection, plan_name, place_name = "sites", "plan", "point"
    config_model, plan_model, ev_model, answer_model = SiteConfig, LivePlan, LiveEv, LiveEvAnswer

    def send_readings(self, readings: Readings) -> ReadingsAnswer:
        """Send readings and return the plan. Its `ignored_values` include those that `Readings` itself left out."""
        answer = ReadingsAnswer.model_validate_json(self.send_event("readings", readings, "at"))
        return answer.model_copy(update={"ignored_values": [*readings.ignored_values, *answer.ignored_values]})

    def forget_driver(self, driver: str) -> None:
        self.connection.send("DELETE", f"{self.path}/drivers/{path_segment(driver)}")

    def put_tariff(self, steps: Sequence[TariffStep]) -> LivePlan:
        return self.put_series("tariff", steps)

    def put_limits(self, limits: Sequence[SiteLimit]) -> LivePlan:
        return self.put_series("limits", limits)

    def put_base_load(self, steps: Sequence[BaseLoadStep]) -> LivePlan:
        return self.put_series("base-load", steps)

    def put_solar(self, steps: Sequence[SolarStep]) -> LivePlan:
        return self.put_series("solar", steps)

    def bill(self) -> LiveBill:
        """Return what the chargers have added to the bill in the present period."""
        return LiveBill.model_validate_json(self.connection.send("GET", f"{self.path}/bill").content)

    def chargers(self) -> SiteChargers:
        """Return the points that have a charge point, with what a gateway has reported of each."""
        return SiteChargers.model_validate_json(self.connection.send("GET", f"{self.path}/chargers").content)

    def put_series(self, route: str, series: Sequence[BaseModel]) -> LivePlan:
        return self.plan_in(self.connection.send("PUT", f"{self.path}/{route}", json=[*map(as_json, series)]))


def skew_in(answer: httpx.Response) -> timedelta:
    """Return how far the service's clock is ahead of ours, or zero if that is unknown or within MOST_SKEW."""
    try:
        skew = parsedate_to_datetime(answer.headers.get("Date", "")) - datetime.now(UTC)
    except (ValueError, TypeError):
        return timedelta()
    return skew if abs(skew) > MOST_SKEW else timedelta()
