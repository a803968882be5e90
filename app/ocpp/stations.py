"""What a station's charger is told: a station plans in minutes, and a profile needs amps."""

from fractions import Fraction

from chargeplan.app.ocpp.profiles import Connector, ExactOffer
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.times import exact
from chargeplan.solver.station.live.messages import StationConfig
from chargeplan.solver.station.live.state import StationStay, length

USUAL_VOLTS = 230
USUAL_AMPS = 16
LEAST_AMPS = 6  # a car cannot be told to draw less, except 0
MOST_KW_ON_ONE_PHASE = 7.4


def connector_of(config: StationConfig, number: int | None, stay: StationStay | None = None) -> Connector:
    return Connector(
        number,
        transaction_id=stay.transaction_id if stay else None,
        phases=config.charger_phases or 1,
        volts=exact(config.volts or USUAL_VOLTS),
        phase_to_use=stay.line if stay and stay.can_switch_line and config.lines > 1 else None,
    )


def current_for(config: StationConfig, connector: Connector, asked: float | None) -> Fraction:
    """Return the amps to offer a charging car: those asked for, else those that give `charger_kw`, else 16."""
    if asked is not None:
        return exact(asked)
    if config.charger_kw is None:
        return Fraction(USUAL_AMPS)
    amps = exact(config.charger_kw) * 1000 / connector.volts / connector.phases
    if config.charger_kw > MOST_KW_ON_ONE_PHASE and config.volts is None and config.charger_phases is None:
        message = (
            f"{config.charger_kw:g} kW would be {float(amps):.1f} A on one phase at {USUAL_VOLTS} V: give the station "
            "its volts and charger_phases, or use a site, where each car has its own phases"
        )
        raise InvalidInputError(Fault(field="charger_kw", message=message))
    if amps < LEAST_AMPS:
        message = f"charger_kw gives {float(amps):.1f} A, below the {LEAST_AMPS} A that a car can take: pass amps"
        raise InvalidInputError(Fault(field="amps", message=message))
    return amps


def offers_to(stay: StationStay, amps: Fraction) -> list[ExactOffer]:
    return [ExactOffer(start, end, amps) for start, end in stay.periods]


def shortfall_kwh(config: StationConfig, stay: StationStay, connector: Connector, amps: Fraction) -> float:
    """Return the energy that the car lacks in the end, if it gets `amps` where the plan counts on `charger_kw`."""
    if config.charger_kw is None:
        return 0

    def kwh_after(minutes: int, kilowatts: float) -> float:
        return (stay.earlier_kw_minutes + (minutes - stay.earlier_minutes) * kilowatts) / 60

    needed = stay.energy_kwh or kwh_after(stay.minutes, config.charger_kw)
    offered_kw = float(amps * connector.volts * connector.phases) / 1000
    return max(0, round(needed - kwh_after(length(stay.periods), offered_kw), 2))
