"""How fast large files are read. They are generated, in the form and at the size of real ones."""

import time
import timeit
from datetime import datetime, timedelta

from benchmarks.targets import Targets
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.site_reader import SiteFiles
from chargeplan.solver.station.example import example_day

ROWS = 36_000


def meter_seconds(days: int) -> float:
    """Return the least of three times to read a meter's quarter-hours."""
    times = (datetime(2027, 1, 1) + timedelta(minutes=15 * step) for step in range(96 * days))
    content = "\n".join(["from,kW", *(f"{one:%Y-%m-%dT%H:%M}Z,{one.hour + 0.5}" for one in times)]).encode()
    cars, files = b"arrival,due,kWh\n2027-03-01T18:00Z,2027-03-02T07:00Z,11", SiteFiles(base_load=[content])
    return min(timeit.repeat(lambda: read_request(cars, JobOptions(max_amps=63), files=files), number=1, repeat=3))


def main() -> None:
    first, rows = datetime(2027, 4, 1), ['"location";"session_id";"plugin_time";"plugout_time";"energy_session"']
    for number, stay in enumerate(example_day(ROWS // 180, days=180).stays()):
        times = (first + timedelta(minutes=minute) for minute in (stay.arrival, stay.due))
        rows.append(f'"A";"A_{number}";{";".join(map(str, times))};{stay.minutes * 0.06:.2f}'.replace(".", ","))
    content, began = "\r\n".join(rows).encode(), time.perf_counter()
    options = JobOptions(timezone="Europe/Oslo", charger_kw=3.6, max_active=20, max_imbalance=0.4)
    assert len(read_request(content, options).request.evs) == ROWS
    with Targets() as targets:
        targets.at_most(f"seconds to read {ROWS:,} rows", time.perf_counter() - began, 3)
        targets.at_most("ten years of a meter, in times one year", meter_seconds(3650) / meter_seconds(365), 12)


if __name__ == "__main__":
    main()
