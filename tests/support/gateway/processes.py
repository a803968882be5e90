"""A real gateway process, and real sockets to it."""

import re
from urllib.parse import quote

import httpx
from websockets.asyncio.client import connect

from tests.support.service import Command, eventually


class GatewayProcess(Command):
    def __init__(self, folder, service_url, site, *arguments, port=0, **settings):
        super().__init__(
            folder, "gateway", "--site", site, "--url", service_url, "--port", port, *arguments, **settings
        )

        def address():
            assert self.process.poll() is None, self.output
            return re.search(r"connect to ws://(\S+):(\d+)/", self.output)

        self.port = int(eventually(address)[2])
        self.url, self.http = f"ws://127.0.0.1:{self.port}", httpx.Client(trust_env=False, timeout=60)

    def get(self, path):
        return self.http.get(f"http://127.0.0.1:{self.port}{path}")


def dial(url, charger):
    subprotocols = [f"ocpp{charger.wording.version}"]
    return connect(f"{url}/{quote(charger.name)}", subprotocols=subprotocols, proxy=None, ping_interval=None)
