"""Meter values, which are nearly alike in both versions."""

from collections.abc import Iterator

from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.protocol.news import Sample, TransactionId

ENERGY, CURRENT = "Energy.Active.Import.Register", "Current.Import"
PHASES = {"l1": 1, "l1-n": 1, "l2": 2, "l2-n": 2, "l3": 3, "l3-n": 3, "": 0}  # 0 stands for all of them
FACTORS = {ENERGY.lower(): {"": 1, "wh": 1, "kwh": 1000}, CURRENT.lower(): {"": 1, "a": 1}}
BEGIN = "transaction.begin"
MOST_EXPONENT = 9


def samples_in(
    meter_values: object, connector: int | None, transaction: TransactionId | None, of_begin: bool = False
) -> list[Sample]:
    """Return the samples that have an energy or a current: those of a transaction's beginning, or else all others."""
    samples = []
    for entry in loose.objects(meter_values):
        found: dict[str, dict[int, float]] = {measurand: {} for measurand in FACTORS}
        for measurand, phase, value in values_in(entry, of_begin):
            found[measurand].setdefault(phase, value)
        energy, current = found.values()
        if energy or current:
            meter_wh = energy.get(0, sum(energy.values())) if energy else None
            stamp, names_phases = loose.seconds(entry.get("timestamp")), bool(current.keys() - {0})
            samples.append(Sample(connector, transaction, stamp, meter_wh, by_phase(current), names_phases))
    return sorted(samples, key=lambda sample: sample.stamp or 0)


def values_in(entry: Payload, of_begin: bool) -> Iterator[tuple[str, int, float]]:
    """Yield (measurand, phase, value) in Wh and A, with those measured at the outlet first."""
    values = loose.objects(entry.get("sampledValue"))
    for one in sorted(values, key=lambda one: loose.word(one.get("location")) not in ("", "outlet")):
        measurand, unit = loose.word(one.get("measurand") or ENERGY), loose.fields(one.get("unitOfMeasure"))
        factor = FACTORS.get(measurand, {}).get(loose.word(one.get("unit") or unit.get("unit")))
        phase, value = PHASES.get(loose.word(one.get("phase"))), loose.number(one.get("value"))
        exponent = loose.whole(unit.get("multiplier")) or 0
        is_wanted = (loose.word(one.get("context")) == BEGIN) == of_begin and abs(exponent) <= MOST_EXPONENT
        if is_wanted and factor and phase is not None and value is not None and abs(value) < 1e15:
            yield measurand, phase, max(0, value) * factor * 10.0**exponent


def by_phase(current: dict[int, float]) -> tuple[float, ...]:
    """Return the currents in the order of the phases. Named phases win, and one left out is as high as the highest."""
    named = {phase: amps for phase, amps in current.items() if phase}
    if not named:
        return tuple(current.values())
    return tuple(named.get(phase, max(named.values())) for phase in range(1, max(named) + 1))
