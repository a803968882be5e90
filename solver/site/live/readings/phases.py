"""What a reading's currents tell of the phases on which a car draws."""

from chargeplan.solver.site.live.state import FULL_OFFER, NOISE_AMPS, Car
from chargeplan.solver.site.live.stay import SiteStay

LOAD_AMPS = 4  # from this on, a car shows all its phases


def counted_phases(car: Car) -> set[int]:
    return {car.point_lines.index(line) for line in car.connection.lines}


def on_phases(car: Car, amps: list[float]) -> tuple[list[float], bool]:
    """Return the current on each of the point's phases, and whether the list really gave them all.

    A phase that the list leaves out is taken to carry as much as any, if the car counts on it. So are all, where a
    current stands beyond the point's phases: that list is in some other order.
    """
    count, most = len(car.point_lines), max(amps)
    if car.is_line_to_line or max(amps[count:], default=0) > NOISE_AMPS:
        return [most] * count, count == 1 or car.is_line_to_line
    if len(amps) >= count:
        return amps[:count], True
    counted = counted_phases(car)
    return [*amps, *(most * (phase in counted) for phase in range(len(amps), count))], False


def measured_phases(car: Car, amps: list[float]) -> tuple[float, ...]:
    """Return the currents on as many of the point's phases, from the first on, as the list gives beyond doubt."""
    if max(amps) <= NOISE_AMPS:
        return ()
    currents, is_told = on_phases(car, amps)
    return tuple(currents if is_told else amps if len(amps) < len(currents) else ())


def record_phases(car: Car, stay: SiteStay, amps: list[float]) -> None:
    """Count the car on the phases that carry current.

    A car uses its point's phases from the first on. So a gap shows that the meter or the set-up has another order than
    the wires, and the car then counts on all of them.
    """
    currents, is_told = on_phases(car, amps)
    loaded = {phase for phase, current in enumerate(currents) if current > NOISE_AMPS}
    if is_told and max(currents) >= LOAD_AMPS:
        stay.is_miswired |= max(loaded) >= len(loaded)
        stay.seen_phases = tuple(range(len(currents)) if stay.is_miswired else sorted(loaded.union(stay.seen_phases)))
        stay.power_phases = len(loaded) if len(loaded) < len(stay.seen_phases) else None
    elif not loaded <= (counted := counted_phases(car)):
        stay.seen_phases = tuple(sorted(loaded | counted))


def underdrawn_amps(car: Car, amps: list[float], enough: float) -> tuple[float, ...] | None:
    """Return each phase's draw (`FULL_OFFER` from `enough` up), or None if no counted phase is known to draw less."""
    currents, is_told = on_phases(car, amps)
    if (is_told or car.phases_are_known) and any(currents[phase] < enough for phase in counted_phases(car)):
        return tuple(on if on < enough else FULL_OFFER for on in currents)
    return None
