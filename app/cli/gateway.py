"""`chargeplan gateway`, `chargeplan password` and `chargeplan simulate`."""

import os
import secrets
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chargeplan.app.cli.terminal import err, out
from chargeplan.app.gateway.options import DEFAULT_PORT, GatewayOptions
from chargeplan.app.gateway.passwords import write_password
from chargeplan.app.listening import address_of, bind
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.worker.logs import start_logging

SiteId = Annotated[str, Option(help="The live site's id. Its points say which charge point is which.")]
Url = Annotated[str, Option(help="The service. A key for it goes in CHARGEPLAN_API_KEY.")]
Host = Annotated[str, Option(help="Any but a loopback address needs passwords or an upstream.")]
Port = Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")]
Passwords = Annotated[Path | None, Option(help="The chargers' passwords, as `chargeplan password` writes them.")]
Tags = Annotated[Path | None, Option(help="The id tags that may charge, one on each line.", show_default="all")]
UpstreamUrl = Annotated[str | None, Option(help="The back end that bills: each charge point's id is added to it.")]


def keys_from_environment() -> dict[str, str | None]:
    return {
        name: os.environ.get(f"CHARGEPLAN_{name.upper()}", "").strip() or None for name in ("api_key", "driver_key")
    }


def gateway(
    site: SiteId,
    url: Url = GatewayOptions.url,
    host: Host = GatewayOptions.host,
    port: Port = DEFAULT_PORT,
    passwords: Passwords = None,
    require_passwords: Annotated[bool, Option("--require-passwords", help="Need a login even on loopback.")] = False,
    tags: Tags = None,
    upstream: UpstreamUrl = None,
) -> None:
    """Let chargers connect over OCPP 1.6J or 2.0.1, and run them by a live site's plan."""
    from chargeplan.app.cli.serve import settings_from
    from chargeplan.app.gateway.server import serve_gateway

    options = GatewayOptions(
        site, url, host, port, passwords, require_passwords, tags, upstream, **keys_from_environment()
    )
    options.check()
    start_logging(settings_from().log_level)
    with bind(host, port) as listener:
        listener.listen(2048)
        announce(address_of(listener, "ws"))
        serve_gateway(listener, options)


def announce(address: str) -> None:
    out.print(f"chargers connect to {address}/CHARGE_POINT_ID", soft_wrap=True)


def password(
    file: Annotated[Path, Argument(help="The file for `chargeplan gateway --passwords`. It is made if need be.")],
    charge_point_id: str,
    stdin: Annotated[bool, Option("--stdin", help="Read the password from standard input.")] = False,
    remove: Annotated[bool, Option("--remove", help="Take the charge point out of the file.")] = False,
) -> None:
    """Give a charge point a new password, and print it. The file holds only its hash."""
    chosen = sys.stdin.buffer.readline().rstrip(b"\r\n") if stdin else secrets.token_hex(16).encode()
    if not chosen:
        raise InvalidInputError(Fault(field="--stdin", message="gave no password"))
    write_password(file, charge_point_id, None if remove else chosen)
    if not (stdin or remove):
        err.print("Set this password in the charger now: it cannot be shown again.")
        print(chosen.decode())


def simulate(
    site: SiteId,
    url: Url = GatewayOptions.url,
    gateway: Annotated[str, Option(help="Where the chargers connect.")] = f"ws://127.0.0.1:{DEFAULT_PORT}",
    seconds: Annotated[float | None, Option(min=0, help="Stop after so long.", show_default="at Ctrl-C")] = None,
    seed: Annotated[int, Option(help="For the cars that come.")] = 1,
) -> None:
    """Run a simulated charger with cars for each charge point of a site. Never do so where real ones connect."""
    from chargeplan.app.simulation.garage import run_garage
    from chargeplan.client import Client

    with Client(url, retry_seconds=10) as client:
        chargers = client.site(site).chargers()
    if not chargers.points:
        raise InvalidInputError(Fault(field="--site", message="no point of this site has a charge_point_id"))
    if any(point.report and point.report.is_connected for point in chargers.points) and is_recent(chargers.reported_at):
        raise InvalidInputError(
            Fault(field="--site", message="has chargers connected, and these would take their place")
        )
    run_garage(chargers, gateway, seconds, seed, out.print)


def is_recent(reported_at: datetime | None) -> bool:
    return reported_at is not None and datetime.now(UTC) - reported_at < timedelta(minutes=1)
