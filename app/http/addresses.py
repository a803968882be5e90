"""Serving under a proxy's path prefix, and answering HEAD."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

OWN_FOLDERS = ("v1", "dashboard", "docs", "healthz", "readyz", "metrics")


class Addresses:
    """Middleware that takes a path with or without the prefix, since some proxies and direct probes leave it out."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self.app, self.root_path = app, root_path
        # A prefix that one of our own paths could begin with cannot be told from it, and must be stripped.
        self.may_be_sent = root_path.removeprefix("/").partition("/")[0] not in OWN_FOLDERS

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        # A copy: the server must still see a HEAD, to leave the body out.
        scope = {**scope, "root_path": self.root_path}
        if scope["method"] == "HEAD":
            scope["method"] = "GET"
        if not (self.may_be_sent and f"{scope['path']}/".startswith(f"{self.root_path}/")):
            scope["path"] = self.root_path + scope["path"]
            scope["raw_path"] = self.root_path.encode() + scope["raw_path"]

        async def send_located(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = self.public(location)
            await send(message)

        return await self.app(scope, receive, send_located)

    def public(self, location: str) -> str:
        """Return a redirect's target as a prefixed path, since only the client knows its scheme and host."""
        parts = urlsplit(location)
        if not parts.netloc:
            return self.root_path + location
        # The router's own redirect, which has the prefix. Two slashes at the start would be read as a host.
        return parts._replace(scheme="", netloc="", path="/" + parts.path.lstrip("/")).geturl()
