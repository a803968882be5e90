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

from app import replay as replaying
from app.cli.inputs import takes_request
from app.cli.terminal import print_table, progress_bar
from app.client import Client, RefusedError
from solver.inputs.options import Options
from worker.processes.supervisor import die_with
from worker.records.jobs import JobRequest

REPLAN_SECONDS = 0.15


@takes_request()
def replay(
    request: JobRequest,
    url: Annotated[
        str | None, Option(help="Use this service; its key goes in CHARGEPLAN_API_KEY.", show_default="start one")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print what was charged as JSON, and nothing else.")] = False,
) -> None:
    """Play a day through a live station, and compare it with first come, first served and with hindsight.

    Here --time-limit is for each re-plan, and is 0.15 s unless given.
    """
    options = request.solver.model_copy(
        update={"time_limit_seconds": request.solver.time_limit_seconds or REPLAN_SECONDS}
    )
    with service_at(url) as client:
        results = {}
        for name, chosen in (
            (f"live, {options.algorithm}", options),
            ("live, first come first served", Options(algorithm="fcfs")),
        ):
            with progress_bar(name.capitalize(), len(request.evs)) as show:
                results[name] = replaying.replay(client, request, chosen, show)
        whole_day = request.model_dump(mode="json", exclude_none=True, exclude={"solver"})
        hindsight = client.call("POST", "/v1/jobs", whole_day, wait=600)["schedule"]
    if hindsight is None:
        raise RefusedError("the service gave no schedule for the whole day: is a worker running?")
    live, first_come = results.values()
    if json:
        others = {"fcfs_objective": first_come.objective, "hindsight_objective": hindsight["objective"]}
        print(jsonlib.dumps(live.model_dump(mode="json") | others))
        return
    rows = [(name, result.model_dump(exclude={"evs"})) for name, result in results.items()] + [
        ("with hindsight", hindsight)
    ]
    print_table(
        ("", "late cars", "minutes late", "against hindsight"),
        (
            (
                name,
                row["late_evs"],
                f"{row['total_tardiness_minutes']:,}",
                f"× {row['objective'] / hindsight['objective']:.2f}" if hindsight["objective"] else "",
            )
            for name, row in rows
        ),
    )


@contextmanager
def service_at(url: str | None) -> Iterator[Client]:
    if url is not None:
        yield Client(url)
        return
    own = {name: value for name, value in os.environ.items() if not re.match("CHARGEPLAN_(?!CACHE_DIR)", name)}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "app", "serve", "--port", "0", "--workers", "1", "--data-dir", folder]
        environment, tie = own | {"CHARGEPLAN_LOG_LEVEL": "error"}, partial(die_with, os.getpid())
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, preexec_fn=tie) as server:
            try:
                assert server.stdout is not None
                if not (address := re.search(r"http://[\d.:]+", server.stdout.readline())):
                    raise RefusedError("the service for the replay did not start")
                client = Client(address[0])
                client.wait_until_ready(30)
                yield client
            finally:
                server.terminate()
