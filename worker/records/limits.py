"""The limits that an installation can set lower than the model's own."""

from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.options import SearchOptions
from chargeplan.worker.settings import Settings


class BusyError(Exception):
    """A limit on use is reached. The same request can succeed later."""


def check_evs(count: int, settings: Settings) -> None:
    if count > settings.max_evs:
        message = f"this service takes at most {settings.max_evs:,} cars a job, not {count:,}"
        raise InvalidInputError(Fault(field="evs", message=message))


def check_options(options: SearchOptions, settings: Settings) -> None:
    """Refuse a time limit that is too long, and shorten a default one."""
    if options.seconds <= settings.max_time_limit_seconds:
        return
    if options.time_limit_seconds is not None:
        message = f"this service allows at most {settings.max_time_limit_seconds:g} seconds"
        raise InvalidInputError(Fault(field="solver.time_limit_seconds", message=message))
    options.time_limit_seconds = settings.max_time_limit_seconds
