"""What each event does to a station. One that brings no news leaves the revision as it is."""

from typing import Any

from solver.inputs.errors import ConflictError, Fault, InvalidInputError
from solver.inputs.times import Moment, minute_down
from solver.station.live.board import Board
from solver.station.live.lines import choose_line, wired_line, with_wiring_of
from solver.station.live.messages import Amendment, Arrival, StationConfig
from solver.station.live.needs import at_new_power, fitted, needed_minutes, since_arrival
from solver.station.live.repair import committed, repaired
from solver.station.live.replan import could_improve
from solver.station.live.rush import with_hold
from solver.station.live.state import StationState, StationStay, joined, until
from solver.station.problem import Need
from solver.stays import fixed_periods
from solver.stays.clock import at_event_time, check_same_clock, with_time_kind, within_reach
from solver.stays.events import Outcome, Rules, arrival_fields


class StationRules(Rules[StationState, StationStay, Arrival]):
    def open(self, config: StationConfig) -> StationState:
        return with_limits_checked(StationState(config=config))

    def configure(self, state: StationState, config: StationConfig) -> StationState:
        check_same_clock(state.config, config)
        if config == state.config:
            return state
        for stay in state.stays:
            check_line(stay, config, state.edge)
        old_kw, state = state.config.charger_kw, with_limits_checked(state.model_copy(update={"config": config}))
        if config.charger_kw != old_kw:
            state.stays = [at_new_power(state, stay, old_kw) for stay in state.stays]
        return self.repair(state)

    def could_improve(self, state: StationState) -> bool:
        return could_improve(state)

    def with_times_of(self, state: StationState, event: Arrival) -> StationState:
        return with_time_kind(state, event.due, "due", event.id)

    def stay_from(self, state: StationState, event: Arrival, identity: dict[str, Any]) -> StationStay:
        stay = StationStay(
            **identity,
            **event.model_dump(include={"weight", "energy_kwh", "charge_point_id", "connector_id", "can_switch_line"}),
            due=due_minute(state, event.due, event.id),
            line=event.line or 0,
            minutes=needed_minutes(state, event),
        )
        stay.line = stay.line or wired_line(state, stay) or 0
        return stay

    def asks_the_same(self, parked: StationStay, new: StationStay) -> bool:
        def asked(stay: StationStay) -> object:
            return stay.due, stay.weight, stay.place, stay.energy_kwh or stay.minutes, stay.line or parked.line

        return asked(parked) == asked(new)

    def park(self, state: StationState, stay: StationStay, announcement: StationStay | None) -> StationState:
        if announcement and announcement.place == stay.place and stay.line in (0, announcement.line):
            # Its charger may be following the plan that the announcement got.
            kept = announcement.model_dump(include={"line", "periods", "is_fixed"})
            stay = since_arrival(state, stay.model_copy(update=kept))
        if stay.line in state.config.limits.closed_lines:
            message = f"is on line {stay.line}, which can never charge: give its limit of 0 an until"
            raise InvalidInputError(Fault(field="connector_id", ev=stay.id, message=message))
        board = Board(state)
        stay = with_hold(state, stay.model_copy(update={"line": choose_line(board, stay)}))
        board.admit(stay)
        return with_wiring_of(committed(repaired(board)), stay)

    def record_missed(
        self, state: StationState, new: StationStay, over_by: float, replaced: list[StationStay]
    ) -> Outcome[StationState, StationStay]:
        return super().record_missed(state, new.model_copy(update={"line": new.line or 1}), over_by, replaced)

    def cut_off(self, state: StationState, stay: StationStay) -> StationStay:
        return stay.model_copy(update={"periods": until(stay.started(state.now), state.edge), "is_fixed": False})

    def repair(self, state: StationState) -> StationState:
        return committed(repaired(Board(state)))

    def amend(self, state: StationState, ev_id: str, event: Amendment) -> StationState:
        before = state.parked(ev_id)
        stay = before.model_copy(update=event.model_dump(include={"weight", "transaction_id"}, exclude_none=True))
        if event.arrival is not None:
            state = at_event_time(state, event.arrival, "arrival", ev_id)
            stay = since_arrival(state, stay.model_copy(update=arrival_fields(state, event.arrival, ev_id)))
        if event.due is not None:
            state = with_time_kind(state, event.due, "due", ev_id)
            stay.due = due_minute(state, event.due, ev_id)
        if need := event.model_dump(include={"charging_minutes", "energy_kwh"}, exclude_none=True):
            stay.minutes = needed_minutes(state, Need(id=ev_id, due=0, line=stay.line, **need), stay)
            stay.energy_kwh = event.energy_kwh
        if event.fixed_periods is not None:
            state, held = fixed_periods.in_minutes(state, event.fixed_periods, ev_id)
            taken_over = min([state.edge, *(start for start, _ in held)])
            past = [(start, end) for start, end in until(stay.periods, taken_over) if start < end]
            stay.periods, stay.is_fixed = joined([*past, *held]), True
        elif "fixed_periods" in event.model_fields_set:
            stay.is_fixed = False
        if not stay.is_fixed:
            check_line(stay, state.config, state.edge)
        if (stay.minutes, stay.is_fixed) != (before.minutes, before.is_fixed):
            stay = fitted(state, stay)
        return state if stay == before else self.repair(state.with_stay(stay))


def with_limits_checked(state: StationState) -> StationState:
    for field, time in state.config.times():
        state = with_time_kind(state, time, field)
    return state


def check_line(stay: StationStay, config: StationConfig, edge: int) -> None:
    if stay.line > config.lines:
        raise ConflictError(f"car {stay.id!r} is parked on line {stay.line}: that line must stay until it leaves")
    if stay.line in config.limits.closed_lines and (stay.end > edge or stay.missing_minutes):
        message = f"line {stay.line} could never finish charging this car: give the limit of 0 an until"
        raise InvalidInputError(Fault(field="line_limits", ev=stay.id, message=message))


def due_minute(state: StationState, due: Moment, ev_id: str) -> int:
    return within_reach(state, minute_down(due, state.config.timezone), "due", ev_id)


RULES = StationRules()
