"""A live station as its controller sees it."""

from collections import Counter

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.times import PlannedTime
from chargeplan.solver.station.live.state import StationState, StationStay
from chargeplan.solver.station.verifier import LoadRule
from chargeplan.solver.stays.views import EvState, Interval, left_out_if_unset

NOTES = "What an operator should know of that is no conflict."


class Conflict(Interval):
    rule: LoadRule
    lines: list[int]
    message: str = Field(description="How things stand when it begins.")


class LiveSlot(BaseModel):
    id: str
    line: int
    start: PlannedTime | None = Field(
        description="Null, like `end`, for a car that left before it started, or is fixed at no charge."
    )
    end: PlannedTime | None
    tardiness_minutes: int
    state: EvState
    periods: list[Interval] = Field(description="When it charges: more than one if it is paused on the way.")
    arrival: PlannedTime
    due: PlannedTime
    charging_minutes: int
    weight: int
    connector_id: int | None
    transaction_id: int | str | None
    departed_at: PlannedTime | None
    charge_point_id: str | None = left_out_if_unset()
    fixed_periods: list[Interval] | None = left_out_if_unset("While its charger cannot be reached: its `periods`.")
    missing_minutes: int | None = left_out_if_unset(
        "The charging that it left without, or that its fixed periods lack."
    )


class EvAnswer(LiveSlot):
    revision: int


class LiveSchedule(BaseModel):
    revision: int = Field(description="Rises with each event and each better plan.")
    now: PlannedTime
    optimizing: bool = Field(description="A re-plan is queued or running.")
    conflicts: list[Conflict] = Field(description="When cars that are already charging break a rule.")
    total_tardiness_minutes: int
    evs: list[LiveSlot] = Field(description="The parked cars.")
    notes: list[str] | None = left_out_if_unset(NOTES)


def slot_of(state: StationState, stay: StationStay) -> LiveSlot:
    periods = [Interval(start=state.show(start), end=state.show(end)) for start, end in stay.periods]
    return LiveSlot(
        **stay.model_dump(include={"id", "line", "weight", "connector_id", "transaction_id", "charge_point_id"}),
        start=periods[0].start if periods else None,
        end=periods[-1].end if periods else None,
        tardiness_minutes=stay.tardiness,
        state=stay.state(state.now),
        periods=[period for period in periods if period.start != period.end],
        arrival=state.show(stay.arrival),
        due=state.show(stay.due),
        charging_minutes=stay.minutes,
        departed_at=None if stay.departed is None else state.show(stay.departed),
        fixed_periods=periods if stay.is_fixed else None,
        missing_minutes=stay.missing_minutes or None,
    )


def answer_for(state: StationState, stay: StationStay) -> EvAnswer:
    return EvAnswer(**dict(slot_of(state, stay)), revision=state.revision)


def conflicts_of(state: StationState) -> list[Conflict]:
    return [
        Conflict(
            start=state.show(max(c.start, state.now)), end=state.show(c.end), **c.model_dump(exclude={"start", "end"})
        )
        for c in state.conflicts
        if c.end > state.now
    ]


def notes_on(state: StationState) -> list[str] | None:
    parked = Counter(stay.line for stay in state.stays)
    notes = [
        f"line {line} has {parked[line]} cars parked, but {points} points: they stay, and it takes no more"
        for line, points in enumerate(state.config.points(), start=1)
        if parked[line] > points
    ]
    return notes or None


def schedule_of(state: StationState, optimizing: bool) -> LiveSchedule:
    return LiveSchedule(
        revision=state.revision,
        now=state.show(state.now),
        optimizing=optimizing,
        conflicts=conflicts_of(state),
        total_tardiness_minutes=sum(stay.tardiness for stay in state.stays),
        evs=[slot_of(state, stay) for stay in state.stays],
        notes=notes_on(state),
    )
