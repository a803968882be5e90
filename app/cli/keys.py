"""`chargeplan keys`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument, Option, Typer

from app.cli.serve import DataDir, RedisUrl, settings_from
from app.cli.terminal import clock, err, print_table
from solver.inputs.errors import Fault, InvalidInputError
from worker.processes.embedded import reach_redis
from worker.records.api_keys import KeyStore, Role

keys = Typer(help="Make, list and revoke API keys. Once there is one, every request needs one.", no_args_is_help=True)


@contextmanager
def key_store(data_dir: object, redis_url: str | None) -> Iterator[KeyStore]:
    with reach_redis(settings_from(data_dir=data_dir, redis_url=redis_url)) as redis:
        yield KeyStore(redis)


@keys.command()
def create(
    role: Annotated[Role | None, Option(help="What it may do.", show_default="operator")] = None,
    station: Annotated[str | None, Option(help="Make a key that reaches only this station and its jobs.")] = None,
    name: Annotated[str, Option(help="A note on whose it is.")] = "",
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Print a new key. It is stored hashed, so this is the only time that it is shown."""
    role = role or ("operator" if station is None else "station")
    if (role == "station") != bool(station):
        raise InvalidInputError(Fault(field="--station", message="goes with the role station, and only with that"))
    with key_store(data_dir, redis_url) as store:
        key, token = store.create(role, name, station)
    err.print(f"Made {key.role} key {key.id}. Keep it now: it cannot be shown again.")
    print(token)


@keys.command("list")
def list_keys(data_dir: DataDir = None, redis_url: RedisUrl = None) -> None:
    """Show each key's id and role."""
    with key_store(data_dir, redis_url) as store:
        rows = [
            (key.id, key.role, key.station_id or "", key.name, clock(key.created_at), clock(key.revoked_at or ""))
            for key in store.all()
        ]
    print_table(("id", "role", "station", "name", "made (UTC)", "revoked"), rows, left=range(6))


@keys.command()
def revoke(
    key_id: Annotated[str, Argument(metavar="ID")], data_dir: DataDir = None, redis_url: RedisUrl = None
) -> None:
    """Refuse a key from now on."""
    with key_store(data_dir, redis_url) as store:
        store.revoke(key_id)
    err.print(f"Revoked key {key_id}.")
