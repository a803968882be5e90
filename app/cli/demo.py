"""What `serve --demo` shows."""

from app.cli.terminal import complain, out, print_slots, print_summary
from app.client import Client, RefusedError
from solver.inputs.options import Options
from solver.station.example import example_day
from solver.station.schedule import Schedule
from solver.station.solving import solve

SHOWN = 10


def run_demo(address: str) -> None:
    client, day = Client(address), example_day()
    try:
        client.wait_until_ready(30)
        job = client.call("POST", "/v1/jobs", day.model_dump(mode="json", exclude_none=True), wait=120)
    except RefusedError as error:
        complain(f"the example day was not scheduled: {error}")
        return
    station = day.station
    out.print(f"\nAn example day: {station.lines} lines, N = {station.max_active}, Δ = {station.max_imbalance}\n")
    if job["schedule"] is not None:
        schedule = Schedule.model_validate(job["schedule"])
        print_summary(schedule, solve(day, Options(algorithm="fcfs")))
        out.print(f"\nThe {SHOWN} latest cars:\n")
        print_slots(sorted(schedule.evs, key=lambda slot: -slot.tardiness_minutes)[:SHOWN])
    out.print(f"\nThe whole job  {address}/v1/jobs/{job['id']}", soft_wrap=True)
    out.print(f"Dashboard      {address}/\nAPI            {address}/docs\n\nServing; Ctrl-C ends it.", soft_wrap=True)
