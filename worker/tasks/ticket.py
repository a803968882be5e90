"""What a task knows of the worker that runs it."""

import threading
from typing import NamedTuple

from redis import Redis

from chargeplan.worker.settings import Settings


class Ticket(NamedTuple):
    id: str
    redis: Redis
    settings: Settings
    draining: threading.Event  # set when the worker is asked to stop
