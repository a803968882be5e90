"""How a gateway is run."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from chargeplan.app.gateway.passwords import read_passwords, read_tags
from chargeplan.solver.inputs.errors import Fault, refuse

DEFAULT_PORT = 9000


@dataclass(frozen=True)
class GatewayOptions:
    site: str
    url: str = "http://127.0.0.1:8000"
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    passwords: Path | None = None
    require_passwords: bool = False
    tags: Path | None = None
    upstream: str | None = None
    api_key: str | None = None
    driver_key: str | None = None

    def check(self, prefix: str = "--") -> None:
        """Raise if the options would let anyone in, or cannot work. `prefix` begins the name of each flag."""
        faults = {}
        if not (self.passwords or self.upstream):
            mend = f"give {prefix}passwords FILE, which `chargeplan password` writes, or {prefix}upstream URL"
            if self.require_passwords:
                faults["require-passwords"] = mend
            elif not is_loopback_address(self.host):
                faults["host"] = f"anyone who can reach {self.host or 'this machine'} could pose as a charger: {mend}"
        if not has_scheme(self.url, "http", "https"):
            faults["url"] = "must begin with http:// or https://"
        if self.upstream is not None and not has_scheme(self.upstream, "ws", "wss"):
            faults["upstream"] = "must begin with ws:// or wss://, and hold no login: each charger's own is passed on"
        if self.upstream and self.tags:
            faults["tags"] = f"cannot go with {prefix}upstream, since the back end then decides who may charge"
        refuse(Fault(field=prefix + name, message=message) for name, message in faults.items())
        if self.passwords:
            read_passwords(self.passwords)
        if self.tags:
            read_tags(self.tags)

    @property
    def hash_key(self) -> bytes:
        """Return the key with which id tags are hashed. It must be the same each time that the gateway starts."""
        return (self.driver_key or self.api_key or self.site).encode()


def is_loopback_address(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def has_scheme(url: str, *schemes: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in schemes and bool(parts.hostname) and parts.username is None and parts.port != 0
    except ValueError:
        return False
