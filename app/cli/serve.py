"""`chargeplan serve` and `chargeplan worker`."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import ValidationError
from redis import Redis, RedisError
from typer import Option

from chargeplan.app.cli.gateway import Host, Passwords, Port, Tags, UpstreamUrl, announce, keys_from_environment
from chargeplan.app.cli.terminal import err, out
from chargeplan.app.gateway.options import GatewayOptions
from chargeplan.app.http.key_cache import Latch
from chargeplan.app.listening import address_of, bind
from chargeplan.solver.inputs.errors import Fault, InvalidInputError, explain
from chargeplan.worker.logs import note, start_logging
from chargeplan.worker.processes.supervisor import Child, supervise
from chargeplan.worker.records.api_keys import KeyStore
from chargeplan.worker.records.redis.connection import connect
from chargeplan.worker.records.redis.fitness import check_fitness
from chargeplan.worker.settings import Settings

GATEWAY_FLAGS = "--gateway-"

DataDir = Annotated[
    Path | None, Option(help="Where the embedded Redis keeps its data.", show_default="./chargeplan-data")
]
RedisUrl = Annotated[
    str | None,
    Option(help="Use this Redis, and not an embedded one: redis://HOST:PORT/0, or redis+sentinel://HOSTS/NAME/0."),
]
Workers = Annotated[int | None, Option(help="How many jobs run at once.", show_default="one a core")]


def settings_from(**flags: object) -> Settings:
    """Return the settings, in which flags override CHARGEPLAN_* variables."""
    if flags.get("data_dir") and flags.get("redis_url"):
        raise InvalidInputError(Fault(field="--data-dir", message="is for the embedded Redis: drop it or --redis-url"))
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given, **({"redis_url": None} if "data_dir" in given else {}))  # type: ignore[arg-type]
    except ValidationError as error:
        faults = explain(error).faults
        for fault in faults:
            fault.field = (
                f"--{fault.field.replace('_', '-')}" if fault.field in given else f"CHARGEPLAN_{fault.field.upper()}"
            )
        raise InvalidInputError(*faults) from None


def serve(
    host: Annotated[
        str | None, Option(help="Any but a loopback address needs a key.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, Option(help="0 takes any that is free.", show_default="8000")] = None,
    workers: Workers = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    root_path: Annotated[str | None, Option(help="The path under which a proxy serves it: /chargeplan.")] = None,
    require_keys: Annotated[bool, Option("--require-keys", help="Need a key even while Redis holds none.")] = False,
    demo: Annotated[bool, Option("--demo", help="Schedule an example day through HTTP, and print it.")] = False,
    gateway: Annotated[str | None, Option(metavar="SITE", help="Also run an OCPP gateway for this site.")] = None,
    gateway_host: Host = GatewayOptions.host,
    gateway_port: Port = GatewayOptions.port,
    gateway_passwords: Passwords = None,
    gateway_tags: Tags = None,
    gateway_upstream: UpstreamUrl = None,
) -> None:
    """Run the service: the API, the workers and, unless it is given one, Redis."""
    from chargeplan.app.cli.demo import run_demo
    from chargeplan.app.server import serve_api
    from chargeplan.worker.processes.children import worker_children
    from chargeplan.worker.processes.embedded import EmbeddedServer

    settings = settings_from(
        host=host,
        port=port,
        workers=workers,
        data_dir=data_dir,
        redis_url=redis_url,
        root_path=root_path,
        require_keys=require_keys or None,
        demo=demo or None,
    )
    files = {"passwords": gateway_passwords, "tags": gateway_tags}
    of_gateway = GatewayOptions(gateway or "", host=gateway_host, port=gateway_port, upstream=gateway_upstream, **files)  # type: ignore[arg-type]
    of_gateway.check(GATEWAY_FLAGS)
    quiet = settings.demo and "log_level" not in settings.model_fields_set
    start_logging("warning" if quiet else settings.log_level)
    with ExitStack() as resources:
        url, store = settings.redis_url, None
        if url is None:
            embedded = EmbeddedServer(settings.data_dir)
            resources.enter_context(embedded.running())
            url, store = embedded.url, embedded.child
        with connect(url, identifies=bool(settings.wait_for_replicas)) as redis:
            check_fitness(redis)
            locked = initial_key_latch(redis, settings)
        listener = resources.enter_context(bind(settings.host, settings.port))
        compilers = announced_compilers(settings)
        listener.listen(2048)
        address = address_of(listener)
        out.print(f"chargeplan is at {address}", soft_wrap=True)
        api = Child("api", partial(serve_api, listener, url, settings, locked))
        demo_day = Child("demo", partial(run_demo, address)) if settings.demo else None
        gateways = [gateway_child(replace(of_gateway, url=address), resources)] if gateway else []
        supervise([api, *gateways, *compilers, *worker_children(url, settings)], store, demo_day)


def gateway_child(options: GatewayOptions, resources: ExitStack) -> Child:
    from chargeplan.app.gateway.server import serve_gateway

    listener = resources.enter_context(bind(options.host, options.port, GATEWAY_FLAGS))
    listener.listen(2048)
    announce(address_of(listener, "ws"))
    return Child("gateway", partial(serve_gateway, listener, replace(options, **keys_from_environment())))  # type: ignore[arg-type]


def initial_key_latch(redis: Redis, settings: Settings) -> Latch:
    """Return the latch, set if requests need a key from the start. Refuse a public host that has no keys."""
    from chargeplan.app.http.keys import MAKE_A_KEY, is_loopback

    try:
        has_keys: bool | None = KeyStore(redis).look_up("")[0]
    except RedisError:
        has_keys = None  # the API finds out when Redis is there, and answers 503 until then
    if has_keys is False and settings.require_keys:
        note(f"keys are required and there are none, so every request is refused: {MAKE_A_KEY}", logging.WARNING)
    elif has_keys is False and not is_loopback(settings.host):
        message = f"anyone who can reach {settings.host} could use the service: first {MAKE_A_KEY}"
        raise InvalidInputError(Fault(field="--host", message=message))
    locked = Latch()
    if has_keys or settings.require_keys or not is_loopback(settings.host):
        locked.set()
    return locked


def worker(redis_url: RedisUrl = None, workers: Workers = None) -> None:
    """Run workers for a service on this or another machine."""
    from chargeplan.worker.processes.children import worker_children

    settings = settings_from(redis_url=redis_url, workers=workers)
    if settings.redis_url is None:
        raise InvalidInputError(Fault(field="--redis-url", message="is required: give the one that the API uses"))
    start_logging(settings.log_level)
    with connect(settings.redis_url) as redis:
        check_fitness(redis)
    supervise([*announced_compilers(settings), *worker_children(settings.redis_url, settings)])


def announced_compilers(settings: Settings) -> list[Child]:
    """Return the processes that will compile the solver, and tell the user if there are any."""
    from chargeplan.solver.warm_up import COMPILING
    from chargeplan.worker.processes.compilers import compiler_children, needed_stages

    if compilers := compiler_children(needed_stages(settings)):
        err.print(COMPILING)
    return compilers
