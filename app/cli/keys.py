"""`chargeplan keys`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument, Option, Typer

from chargeplan.app.cli.serve import DataDir, RedisUrl, settings_from
from chargeplan.app.cli.terminal import clock, err, print_table
from chargeplan.solver.inputs.errors import Fault, InvalidInputError, NotFoundError
from chargeplan.worker.processes.embedded import EmbeddedServer, reach_redis
from chargeplan.worker.records.api_keys import KeyStore, Role
from chargeplan.worker.records.redis.replicas import Replicas
from chargeplan.worker.records.scopes import Scope

keys = Typer(help="Make, list and revoke API keys. Once there is one, every request needs one.", no_args_is_help=True)

FIND_THE_STORE = "give the service's --data-dir or --redis-url"
MaxJobs = Annotated[
    int | None,
    Option(min=1, help="The most jobs that it may have queued or running.", show_default="CHARGEPLAN_MAX_JOBS_PER_KEY"),
]


class NoStoreError(NotFoundError):
    pass


@contextmanager
def key_store(data_dir: object, redis_url: str | None, may_be_new: bool = False) -> Iterator[KeyStore]:
    """Yield the key store. Print an embedded store's folder, since the default depends on the current directory."""
    settings = settings_from(data_dir=data_dir, redis_url=redis_url)
    embedded = EmbeddedServer(settings.data_dir) if settings.redis_url is None else None
    is_new = embedded is not None and not embedded.has_data
    if is_new and not may_be_new:
        raise NoStoreError(f"there is no store in {settings.data_dir.resolve()}: {FIND_THE_STORE}")
    with reach_redis(settings) as redis:
        if embedded and is_new:
            err.print(f"Made a new store in {embedded.folder}. If the service has another, {FIND_THE_STORE}.")
        elif embedded:
            err.print(f"Using the store in {embedded.folder}.")
        yield KeyStore(redis)


@contextmanager
def changing_keys(data_dir: object, redis_url: str | None, may_be_new: bool = False) -> Iterator[KeyStore]:
    """Yield the key store, and then wait for the replicas, so that a fail-over cannot undo a revocation."""
    with key_store(data_dir, redis_url, may_be_new) as store:
        replicas = Replicas(store.redis, settings_from(data_dir=data_dir, redis_url=redis_url).wait_for_replicas)
        mark = replicas.mark()
        yield store
        replicas.confirm(mark)


@keys.command()
def create(
    role: Annotated[Role | None, Option(help="What it may do.", show_default="operator")] = None,
    station: Annotated[str | None, Option(help="Make a key that reaches only this station and its jobs.")] = None,
    site: Annotated[str | None, Option(help="Make a key that reaches only this site and its jobs.")] = None,
    name: Annotated[str, Option(help="A note on whose it is.")] = "",
    max_jobs: MaxJobs = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Print a new key. It is stored hashed, so this is the only time that it is shown."""
    scope = Scope.of(station, site)
    role = role or (scope.kind if scope else "operator")
    for kind, given in (("station", station), ("site", site)):
        if (role == kind) != bool(given) or given == "":
            message = f"takes an id; it goes with the role {kind}, and only with that"
            raise InvalidInputError(Fault(field=f"--{kind}", message=message))
    with changing_keys(data_dir, redis_url, may_be_new=True) as store:
        key, token = store.create(role, name, scope, max_jobs)
    err.print(f"Made {key.role} key {key.id}. Keep it now: it cannot be shown again.")
    print(token)


@keys.command("list")
def list_keys(data_dir: DataDir = None, redis_url: RedisUrl = None) -> None:
    """Show each key's id and role."""
    try:
        with key_store(data_dir, redis_url) as store:
            found = store.all()
    except NoStoreError as error:
        err.print(f"No keys, since {error}.")
        found = []
    rows = [
        (
            key.id,
            key.role,
            key.scope.id if key.scope else "",
            key.name,
            clock(key.created_at),
            clock(key.revoked_at or ""),
            str(key.max_jobs or ""),
        )
        for key in found
    ]
    print_table(("id", "role", "station or site", "name", "made (UTC)", "revoked", "max jobs"), rows, left=range(6))


@keys.command()
def quota(
    key_id: Annotated[str, Argument(metavar="ID")],
    max_jobs: MaxJobs = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Set a key's own quota of jobs, or without --max-jobs take it away."""
    with changing_keys(data_dir, redis_url) as store:
        store.set_quota(key_id, max_jobs)
    err.print(f"Key {key_id} has {f'a quota of {max_jobs:,}' if max_jobs else 'no quota of its own'}.")


@keys.command()
def revoke(
    key_id: Annotated[str, Argument(metavar="ID")], data_dir: DataDir = None, redis_url: RedisUrl = None
) -> None:
    """Refuse a key from now on."""
    with changing_keys(data_dir, redis_url) as store:
        store.revoke(key_id)
    err.print(f"Revoked key {key_id}.")
