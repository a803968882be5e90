"""The example station and site that `serve --demo` solves and prints."""

from chargeplan.app.cli.site_summary import print_comparison
from chargeplan.app.cli.terminal import complain, out, print_slots, print_summary
from chargeplan.client import Client, ServiceError
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.site.example import example_site
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.solving import solve

SHOWN = 10
WAIT_SECONDS = 120


def run_demo(address: str) -> None:
    with Client(address) as client:
        try:
            client.wait_until_ready()
            show_station(client, address)
            show_site(client, address)
        except ServiceError as error:
            complain(f"the example day was not scheduled: {error}")
            return
    out.print(f"\nDashboard      {address}/\nAPI            {address}/docs\n\nServing; Ctrl-C ends it.", soft_wrap=True)


def show_station(client: Client, address: str) -> None:
    day = example_day()
    job, station = client.jobs.wait(client.jobs.submit(day), WAIT_SECONDS), day.station
    out.print(f"\nAn example day: {station.lines} lines, N = {station.max_active}, Δ = {station.max_imbalance}\n")
    if job.schedule is not None:
        print_summary(job.schedule, solve(day, Options(algorithm="fcfs")))
        out.print(f"\nThe {SHOWN} latest cars:\n")
        print_slots(sorted(job.schedule.evs, key=lambda slot: -slot.tardiness_minutes)[:SHOWN])
    out.print(f"\nThe whole job  {address}/v1/jobs/{job.id}", soft_wrap=True)


def show_site(client: Client, address: str) -> None:
    day = example_site("homes-roomy")
    job = client.jobs.wait(client.jobs.submit(day), WAIT_SECONDS)
    out.print(
        f"\nAn example site: {len(day.evs)} cars under a block of flats, with prices by the quarter-hour\n",
        soft_wrap=True,
    )
    if job.plan is not None:
        print_comparison(day.site, job.plan, client.jobs.comparison(job.id))
    out.print(f"\nThe whole job  {address}/v1/jobs/{job.id}", soft_wrap=True)
