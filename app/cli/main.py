"""The entry point. Subcommands import what is slow to load only when they run."""

import json
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer
from redis import RedisError

from chargeplan.app.cli import backup, gateway, keys, replay, serve, size, solve
from chargeplan.app.cli.terminal import complain
from chargeplan.app.health_check import check
from chargeplan.client import ServiceError
from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError, NotFoundError
from chargeplan.worker.records.formats import NewerFormatError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(solve.solve)
cli.command()(replay.replay)
cli.command()(size.size)
cli.command()(serve.serve)
cli.command()(serve.worker)
cli.command()(gateway.gateway)
cli.command()(gateway.password)
cli.command()(gateway.simulate)
cli.command()(backup.backup)
cli.add_typer(keys.keys, name="keys")


@cli.command()
def openapi() -> None:
    """Print the OpenAPI description of the service."""
    from chargeplan.app.api import create_api

    print(json.dumps(create_api().openapi(), indent=2))


@cli.command()
def health() -> None:
    """End with status 0 if the API at CHARGEPLAN_HOST and CHARGEPLAN_PORT is healthy, and else with 1."""
    sys.exit(check())


def show_version(asked: bool) -> None:
    if asked:
        print(f"chargeplan {version('chargeplan')}")
        raise typer.Exit


@cli.callback()
def chargeplan(
    _: Annotated[bool, typer.Option("--version", callback=show_version, help="Print the version.")] = False,
) -> None:
    """Decide when, and on which line, each electric car in a car park charges."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads are of no use here, and we fork
    try:
        cli()
    except InvalidInputError as error:
        complain(*map(str, error.faults), *[f"and {error.unlisted:,} more"] * bool(error.unlisted))
        sys.exit(2)
    except (ConflictError, NotFoundError, ServiceError, NewerFormatError) as error:
        complain(str(error))
        sys.exit(1)
    except RedisError as error:
        complain(f"cannot use Redis: {error}")
        sys.exit(1)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
