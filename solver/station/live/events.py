"""What each event does to a station. An event that changes nothing leaves the revision as it is."""

from collections.abc import Callable
from typing import Any

from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.station.live.board import Board
from chargeplan.solver.station.live.lines import choose_line, wired_line, with_wiring_of
from chargeplan.solver.station.live.messages import Amendment, Arrival, StationConfig
from chargeplan.solver.station.live.needs import at_new_power, needed_minutes, resized_to_need, since_arrival
from chargeplan.solver.station.live.repair import committed, repaired
from chargeplan.solver.station.live.replan import Proposal, adopt, could_improve, propose
from chargeplan.solver.station.live.rush import with_hold
from chargeplan.solver.station.live.state import StationState, StationStay, joined, until
from chargeplan.solver.station.problem import Need
from chargeplan.solver.stays import fixed_periods
from chargeplan.solver.stays.clock import due_minute, with_setup
from chargeplan.solver.stays.events import EventResult, Rules, corrected
from chargeplan.solver.stays.experience import Experience


class StationRules(Rules[StationState, StationStay, Arrival]):
    def open(self, config: StationConfig) -> StationState:
        return with_setup(StationState(config=config), config)

    def configure(self, state: StationState, config: StationConfig) -> StationState:
        if config == state.config:
            return state
        for stay in state.stays:
            check_line(stay, config, state.edge)
        old_kw, state = state.config.charger_kw, with_setup(state, config)
        if config.charger_kw != old_kw:
            state.stays = [at_new_power(state, stay, old_kw) for stay in state.stays]
        return self.repair(state)

    def could_improve(self, state: StationState) -> bool:
        return could_improve(state)

    def propose(
        self, state: StationState, options: Options, experience: Callable[[], Experience[StationStay]]
    ) -> Proposal:
        return propose(state, options, experience)

    def adopt(self, state: StationState, proposal: Proposal) -> StationState:
        return adopt(state, proposal)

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
        if state.first_arrival is None:
            state = state.model_copy(update={"first_arrival": state.edge})
        board = Board(state)
        stay = with_hold(state, stay.model_copy(update={"line": choose_line(board, stay)}))
        board.admit(stay)
        return with_wiring_of(committed(repaired(board)), stay)

    def record_missed(
        self, state: StationState, new: StationStay, over_by: float, replaced: list[StationStay]
    ) -> EventResult[StationState, StationStay]:
        return super().record_missed(state, new.model_copy(update={"line": new.line or 1}), over_by, replaced)

    def cut_off(self, state: StationState, stay: StationStay) -> StationStay:
        return stay.model_copy(update={"periods": until(stay.started(state.now), state.edge), "is_fixed": False})

    def repair(self, state: StationState) -> StationState:
        return committed(repaired(Board(state)))

    def amend(self, state: StationState, ev_id: str, event: Amendment) -> StationState:
        before = state.parked(ev_id)
        state, stay = corrected(state, before, event)
        if event.arrival is not None:
            stay = since_arrival(state, stay)
        if need := event.model_dump(include={"charging_minutes", "energy_kwh"}, exclude_none=True):
            stay.minutes = needed_minutes(state, Need(id=ev_id, due=0, line=stay.line, **need), stay)
            stay.energy_kwh = event.energy_kwh
        if event.fixed_periods is not None:
            state, fixed = fixed_periods.in_minutes(state, event.fixed_periods, ev_id)
            taken_over = min([state.edge, *(start for start, _ in fixed)])
            past = [(start, end) for start, end in until(stay.periods, taken_over) if start < end]
            stay.periods, stay.is_fixed = joined([*past, *fixed]), True
        elif "fixed_periods" in event.model_fields_set:
            stay.is_fixed = False
        if "fixed_periods" in event.model_fields_set:
            stay = since_arrival(state, stay)
        if not stay.is_fixed:
            check_line(stay, state.config, state.edge)
        if (stay.minutes, stay.is_fixed) != (before.minutes, before.is_fixed):
            stay = resized_to_need(state, stay)
        return state if stay == before else self.repair(state.with_stay(stay))


def check_line(stay: StationStay, config: StationConfig, edge: int) -> None:
    if stay.line > config.lines:
        raise ConflictError(f"car {stay.id!r} is parked on line {stay.line}: that line must stay until it leaves")
    if stay.line in config.limits.closed_lines and (stay.end > edge or stay.missing_minutes):
        message = f"line {stay.line} could never finish charging this car: give the limit of 0 an until"
        raise InvalidInputError(Fault(field="line_limits", ev=stay.id, message=message))


RULES = StationRules()
