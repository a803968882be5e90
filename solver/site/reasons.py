"""What held back each car that falls short."""

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.compiled.kernel import at, kernel
from chargeplan.solver.site.model.plan import ShortfallReason
from chargeplan.solver.site.planner.draft import Draft
from chargeplan.solver.site.planner.grid import Row
from chargeplan.solver.site.planner.instance import Periods, delivered_kwh
from chargeplan.solver.site.planner.planner import Planner

OWN_LIMIT = -1
MOST_SAMPLES = 500  # minutes of one stay


def binding_rows(planner: Planner, periods: Periods) -> Ints:
    """Return for each car the row that denies it the most, or `OWN_LIMIT` if its own current and time deny more."""
    fleet = planner.instance.fleet
    planner.keep(periods)
    rows = np.full(planner.instance.size, OWN_LIMIT)
    count = len(planner.instance.capacity)
    find_binding_rows(planner.draft, np.zeros(count), rows, count - 1 if planner.instance.kwh_value else OWN_LIMIT)
    at_most = (fleet.due - fleet.arrival) * fleet.max_amps * (fleet.min_amps <= fleet.max_amps)
    own_shortfall = fleet.energy_kwh - at_most * fleet.kwh_per_amp_minute
    return np.where(2 * own_shortfall > fleet.energy_kwh - delivered_kwh(fleet, periods), OWN_LIMIT, rows)


@kernel
def find_binding_rows(draft: Draft, denied: Floats, rows: Ints, meter_row: int) -> None:
    """Write each short car's binding row into `rows`, blaming each minute's missing amps on its tightest row.

    Amps for which there was room are blamed on `meter_row`, that is on the bill, unless it is `OWN_LIMIT`.
    """
    for ev in range(len(rows)):
        car, most = draft.cars[ev], 0.0
        if car.offered >= car.need:
            continue
        for index in range(car.first_term, car.end_term):
            denied[draft.terms[index].row] = 0
        if meter_row != OWN_LIMIT:
            denied[meter_row] = 0
        stride = 1 + (car.due - car.arrival) // MOST_SAMPLES
        for step in range(car.first_step, car.last_step):
            missing = car.max_amps - draft.steps[step].amps
            since, until = draft.steps[step].since, draft.steps[step + 1].since
            for minute in range(since + (car.arrival - since) % stride, until, stride):
                row, least = OWN_LIMIT, np.inf
                for index in range(car.first_term, car.end_term):
                    term = draft.terms[index]
                    if term.coefficient > 0 and draft.slack[at(term.shift + minute)] < least * term.coefficient:
                        row, least = int(term.row), draft.slack[at(term.shift + minute)] / term.coefficient
                row = row if least < missing else meter_row
                if row != OWN_LIMIT:
                    denied[row] += missing
                    if denied[row] > most:
                        rows[ev], most = row, denied[row]


def explain_row(row: Row) -> ShortfallReason:
    if row.kind == "meter":
        message = "the bill: more energy is not worth its price, or a higher peak"
        return ShortfallReason(kind="limit", message=message)
    if row.kind == "imbalance":
        message = f"the imbalance cap: line {row.line} may not draw further ahead of line {row.lighter_line}"
    else:
        on_line = "" if row.line is None else f" on line {row.line}"
        if row.kind == "fuse":
            name = "the main fuse" if row.circuit is None else f"the fuse of circuit {row.circuit!r}"
        else:
            name = "a limit on the site" if row.circuit is None else f"a limit on circuit {row.circuit!r}"
        message = f"{name} leaves too little{on_line}"
    return ShortfallReason(kind=row.kind, circuit=row.circuit, line=row.line, message=message)


def explain_own_limit(min_amps: int, max_amps: int, minutes: int) -> ShortfallReason:
    if min_amps > max_amps:
        message = f"it needs {min_amps} A, and can be offered at most {max_amps} A"
    else:
        message = f"it takes at most {max_amps} A, and is there for {minutes} whole minutes"
    return ShortfallReason(kind="own_limit", message=message)
