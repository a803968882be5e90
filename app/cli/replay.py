"""`chargeplan replay`."""

import json as jsonlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated

from typer import Option

from chargeplan.app.cli.inputs import takes_request
from chargeplan.app.cli.site_summary import print_outcomes
from chargeplan.app.cli.terminal import out, print_table, progress_bar, words
from chargeplan.app.replay import stated as replaying
from chargeplan.app.replay.unstated import replay_unstated
from chargeplan.client import Client, ServiceError
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.options import Options, SiteAlgorithm, SiteOptions
from chargeplan.solver.site.outcomes import outcome_of, uncontrolled
from chargeplan.solver.station.schedule import Schedule
from chargeplan.solver.station.verifier import Claim
from chargeplan.worker.processes.supervisor import die_with
from chargeplan.worker.records.jobs.models import AnyRequest, JobRequest, SiteJobRequest

REPLAN_SECONDS = 0.15
SITE_RULES: tuple[SiteAlgorithm, ...] = ("equal", "fcfs", "edt", "lst")


@takes_request(with_drivers=True)
def replay(
    request: AnyRequest,
    url: Annotated[
        str | None, Option(help="Use this service; its key goes in CHARGEPLAN_API_KEY.", show_default="start one")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print what was charged as JSON, and nothing else.")] = False,
    unstated: Annotated[
        bool, Option("--unstated", help="At a site: as if no driver stated anything, and only meters told of the cars.")
    ] = False,
) -> None:
    """Play a day through a live station or site, and compare it with the usual rules and with hindsight.

    Here --time-limit is for each re-plan, and is 0.15 s unless given.
    """
    request.solver.time_limit_seconds = request.solver.time_limit_seconds or REPLAN_SECONDS
    if unstated and not isinstance(request, SiteJobRequest):
        raise InvalidInputError(Fault(field="--unstated", message="is for a site: give its main fuse with --max-amps"))
    with service_at(url) as client:
        if isinstance(request, SiteJobRequest):
            replay_site(client, request, json, unstated)
        else:
            replay_station(client, request, json)


def replay_station(client: Client, request: JobRequest, json: bool) -> None:
    results = {}
    for name, chosen in (
        (f"live, {request.solver.algorithm}", request.solver),
        ("live, first come first served", Options(algorithm="fcfs")),
    ):
        with progress_bar(name.capitalize(), len(request.evs)) as show:
            results[name] = replaying.replay(client, request, chosen, show)
    hindsight = client.solve(request, Options())
    live, first_come = results.values()
    if json:
        others = {"fcfs_objective": first_come.objective, "hindsight_objective": hindsight.objective}
        print(jsonlib.dumps(live.model_dump(mode="json") | others))
        return
    compared: dict[str, Claim | Schedule] = {**results, "with hindsight": hindsight}
    rows = (
        (
            name,
            result.late_evs,
            f"{result.total_tardiness_minutes:,}",
            f"× {(result.objective or 0) / hindsight.objective:.2f}" if hindsight.objective else "",
        )
        for name, result in compared.items()
    )
    print_table(("", "late cars", "minutes late", "against hindsight"), rows)


def replay_site(client: Client, request: SiteJobRequest, json: bool, unstated: bool) -> None:
    """Replay a site's day and print it. With `unstated`, equal shares run as a job: they need no driver's statement."""
    asked, plans = request.solver.algorithm, {}
    rules = SITE_RULES[:1] if request.site.has_more_than_a_tariff else SITE_RULES  # the others only add width
    for name in [asked] if unstated else dict.fromkeys((asked, *rules)):
        options = request.solver if name == asked else SiteOptions(algorithm=name)
        with progress_bar(f"Live, {name}", len(request.evs)) as show:
            plans[name] = (replay_unstated if unstated else replaying.replay_site)(client, request, options, show)
    hindsight = client.solve(request, SiteOptions())
    live = {name: outcome_of(request, plan) for name, plan in plans.items()}
    jobs = {"equal_shares": client.solve(request, SiteOptions(algorithm="equal"))} if unstated else {}
    others = {name: outcome_of(request, plan) for name, plan in jobs.items()}
    if request.site.has_more_than_a_tariff:
        others["no_control"] = outcome_of(request, uncontrolled(request))
    others["hindsight"] = outcome_of(request, hindsight)
    if json:
        figures: dict[str, object] = {"live": {name: one.model_dump() for name, one in live.items()}}
        figures |= {name: one.model_dump() for name, one in others.items()}
        print(jsonlib.dumps(plans[asked].model_dump(mode="json", exclude_none=True) | figures))
        return
    columns = {"live, nothing stated" if unstated else f"live, {name}": one for name, one in live.items()}
    print_outcomes(request.site, columns | {words(name): one for name, one in others.items()})
    for note in hindsight.notes:
        out.print(note, soft_wrap=True)


@contextmanager
def service_at(url: str | None) -> Iterator[Client]:
    """Yield a client of the service at `url`, or with None of a temporary service that is started for it."""
    if url is not None:
        with Client(url, retry_seconds=10) as client:
            yield client
        return
    own = {name: value for name, value in os.environ.items() if not re.match("CHARGEPLAN_(?!CACHE_DIR)", name)}
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--port", "0", "--workers", "1", "--data-dir", folder]
        command = [sys.executable, "-P", "-m", "chargeplan", "serve", *flags]
        environment, tie = own | {"CHARGEPLAN_LOG_LEVEL": "error"}, partial(die_with, os.getpid())
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, preexec_fn=tie) as server:
            try:
                assert server.stdout is not None
                if not (address := re.search(r"http://[\d.:]+", server.stdout.readline())):
                    raise ServiceError("the service for the replay did not start")
                with Client(address[0]) as client:
                    client.wait_until_ready()
                    yield client
            finally:
                server.terminate()
