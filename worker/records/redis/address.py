"""Reading a Redis URL. redis-py alone passes over what it cannot read, or fails on it only when it connects."""

import inspect
import re
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from redis.connection import AbstractConnection, Connection, parse_url

SCHEMES = ("redis", "rediss", "unix", "redis+sentinel", "rediss+sentinel")
SENTINEL_PORT = 26379
SENTINEL_FORM = "redis+sentinel://HOST:26379,HOST:26379/NAME/0"
ESCAPES = "in a password, write / as %2F, ? as %3F and # as %23"

Options = dict[str, Any]


class Address(NamedTuple):
    options: Options  # of redis-py's connections to the primary
    sentinels: tuple[Options, ...] = ()
    name: str = ""  # by which the Sentinels know the primary


def read_address(url: str) -> Address:
    """Return a Redis URL's address, or raise a ValueError that says what to mend but never quotes a password."""
    scheme, separator, rest = url.partition("://")
    if not separator or scheme not in SCHEMES:
        raise ValueError("must begin with redis://, rediss://, unix:// or redis+sentinel://, as in redis://HOST:6379/0")
    if scheme.endswith("+sentinel"):
        return read_sentinel_address(scheme.removesuffix("+sentinel"), rest)
    return Address(checked(read_options(url)))


def read_sentinel_address(scheme: str, rest: str) -> Address:
    parts = re.fullmatch(r"([^/?#]*@)?([^/?#@]+)/([^/?#@]+)(/[^?]*)?(\?.*)?", rest)
    if parts is None:
        raise ValueError(f"must list the Sentinels and name the primary, as in {SENTINEL_FORM}; {ESCAPES}")
    login, hosts, name, database, query = parts.groups("")
    options = read_options(f"{scheme}://{login}primary{database}{query}")
    shared = {field: options.pop(f"sentinel_{field}", None) for field in ("username", "password")}
    shared |= {option: value for option, value in options.items() if option.startswith("ssl_")}
    sentinels = [{"port": SENTINEL_PORT} | read_options(f"{scheme}://{host}") | shared for host in hosts.split(",")]
    if not all("host" in sentinel for sentinel in sentinels):
        raise ValueError(f"has a Sentinel with no host: write it as {SENTINEL_FORM}")
    return Address(checked(options), tuple(sentinels), unquote(name))


def read_options(url: str) -> Options:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        raise ValueError(f"has no HOST:PORT that can be read; {ESCAPES}") from None
    if parts.scheme == "unix":
        if not parts.path:
            raise ValueError("must give the socket's whole path, as in unix:///run/redis.sock")
    elif "," in (parts.hostname or ""):
        raise ValueError(f"has several hosts: for Sentinels, write {SENTINEL_FORM}")
    elif not re.fullmatch(r"/*[0-9]*/*", parts.path) or "@" in parts.fragment:
        raise ValueError(f"must give the database as a number, as in redis://HOST:6379/1; {ESCAPES}")
    options: Options = parse_url(url)  # type: ignore[no-untyped-call]
    return options


def checked(options: Options) -> Options:
    kind = options.get("connection_class", Connection)
    known = {"connection_class", "max_connections"}
    for base in kind.__mro__[: kind.__mro__.index(AbstractConnection) + 1]:
        known |= inspect.signature(base.__init__).parameters.keys()
    for option in sorted(options.keys() - (known - {"decode_responses", "retry", "self", "kwargs"})):
        if option in ("ssl", "tls") or (option.startswith("ssl_") and kind is Connection):
            raise ValueError("asks for TLS in its query: begin it with rediss:// for that, and drop ssl= or tls=")
        raise ValueError(f"has the option {option[:40]!r}, which cannot be used here: drop it")
    if options.get("db", 0) < 0:
        raise ValueError("must give the database as a number from 0 up")
    if str(options.get("protocol", 2)) not in ("2", "3"):
        raise ValueError("must give the protocol as 2 or 3")
    return options
