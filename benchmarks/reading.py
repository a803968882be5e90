"""How fast a large export is read. It is generated, in the form and at the size of a real one."""

import time
from datetime import datetime, timedelta

from benchmarks.targets import Targets
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.solver.station.example import example_day

ROWS = 36_000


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


if __name__ == "__main__":
    main()
