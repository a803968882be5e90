"""Running the API under uvicorn."""

import gc
import socket
import sys
from types import FrameType

import uvicorn
from starlette.middleware import Middleware

from chargeplan.app.api import create_api
from chargeplan.app.http.compiling import Compiling
from chargeplan.app.http.key_cache import Latch
from chargeplan.app.service import Service
from chargeplan.worker.processes.compilers import needed_stages
from chargeplan.worker.settings import Settings


class Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        self.service = service
        api = create_api(service)
        # Innermost, so that the wait is logged and a failure is answered like any other.
        api.user_middleware.append(Middleware(Compiling, stages=needed_stages(service.settings)))
        config = uvicorn.Config(
            api,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        super().__init__(config)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.service.changes.closing = True
        super().handle_exit(sig, frame)


def serve_api(listener: socket.socket, redis_url: str, settings: Settings, locked: Latch) -> None:
    server = Server(Service(redis_url, settings, locked))
    # A thread that validates a large body must hand the GIL to the others sooner than the default 5 ms,
    # and the collector must neither walk everything that was imported nor run many times within one event.
    sys.setswitchinterval(0.0005)
    gc.freeze()
    gc.set_threshold(20_000)
    server.run([listener])
