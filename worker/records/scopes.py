"""One station or one site: what a key can be confined to, and what a re-plan is for."""

from typing import Any, Literal, NamedTuple

Kind = Literal["station", "site"]


class Scope(NamedTuple):
    kind: Kind
    id: str

    @classmethod
    def of(cls, station_id: str | None, site_id: str | None) -> "Scope | None":
        return cls("station", station_id) if station_id else cls("site", site_id) if site_id else None

    @classmethod
    def named(cls, name: str) -> "Scope":
        return cls("site", name[1:]) if name.startswith("/") else cls("station", name)

    @property
    def field(self) -> dict[str, Any]:
        """Return the id under the field name that records and log lines use: `station_id` or `site_id`."""
        return {f"{self.kind}_id": self.id}

    @property
    def name(self) -> str:
        """Return the name used in shared Redis keys and queues. A site's begins with a slash, which no id has."""
        return self.id if self.kind == "station" else f"/{self.id}"
