"""Reading a job from a table of stays or a JSON request. A site's job is passed on to `site_reader`."""

from functools import partial
from typing import Any, NamedTuple

from chargeplan.app.reading.documents import validated
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.site_reader import SiteFiles, is_for_site, read_site_request
from chargeplan.app.reading.stays.period import arriving_in_period
from chargeplan.app.reading.stays.rows import Stay
from chargeplan.app.reading.stays.table import StayTable
from chargeplan.app.reading.tables.formats import json_in, sheets_of
from chargeplan.app.reading.tables.records import record_sheets
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.fields import MAX_ACTIVE
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import MAX_EVS, Ev, need_faults
from chargeplan.worker.records.jobs.models import AnyRequest, JobRequest

# Placeholders for missing options. They are valid with any other values, so that the rest can still be checked.
REQUIRED = {"max_active": MAX_ACTIVE, "max_imbalance": 1}
ANY_POWER = {"charger_kw": 1000}


class Reading(NamedTuple):
    request: AnyRequest
    notes: list[str]  # what the reader took, assumed and left out


def read_request(
    content: bytes,
    options: JobOptions,
    stand_ins: dict[str, Any] | None = None,
    files: SiteFiles | None = None,
    with_drivers: bool = False,
) -> Reading:
    """Return a file's job, with notes. `stand_ins` are defaults for the station or site that a table lacks."""
    document, files = json_in(content, options.encoding), files or SiteFiles()
    asked = document if isinstance(document, dict) and is_request(document) else None
    if is_for_site(asked, options, files):
        return Reading(*read_site_request(content, document, asked, options, stand_ins or {}, files, with_drivers))
    if asked is not None:
        return Reading(with_options(asked, options), [])

    questions = Questions()
    station = station_of(options, stand_ins or {}, questions)
    with questions.gathering():
        validated(JobRequest, {"station": REQUIRED, "evs": [], "solver": options.given_for(Options)})
    with questions.gathering():
        sheets = sheets_of(content, document, options.encoding, questions)
        table = StayTable(sheets, options, questions, prefers_energy=options.charger_kw is not None)
        if "energy_kwh" in table.columns and options.charger_kw is None:
            name, station = table.columns["energy_kwh"].name, station and station.model_copy(update=ANY_POWER)
            questions.ask("charger_kw", f"the column {name!r} holds energy: give the chargers' power in kW")
        evs = table.cars(partial(ev_for, station), MAX_EVS)
    questions.refuse_if_any()
    request = validated(JobRequest, {"station": station, "evs": evs, "solver": options.given_for(Options)})
    return Reading(request, table.notes())


def is_request(document: dict[str, Any]) -> bool:
    """Return whether the document is a request, even a faulty one, so that its faults are reported as a request's."""
    station = document.get("station")
    has_station = isinstance(station, dict) and bool(station.keys() & REQUIRED)
    has_site = isinstance(site := document.get("site"), dict) and "max_amps" in site
    return "evs" in document or has_station or has_site or not record_sheets(document)


def with_options(document: dict[str, Any], options: JobOptions) -> JobRequest:
    """Return the station's request, with the options overriding its own fields and selecting its cars."""
    for part, model in (("station", Station), ("solver", Options)):
        if isinstance(own := document.get(part, {}), dict):
            document[part] = own | options.given_for(model)
    request = validated(JobRequest, document)
    request.evs = arriving_in_period(request.evs, options, request.station.timezone)
    return request


def station_of(options: JobOptions, stand_ins: dict[str, Any], questions: Questions) -> Station | None:
    """Return the station that the options describe, or None if it is invalid. Faults go to `questions`."""
    given = {name: stand_ins[name] for name in REQUIRED if name in stand_ins} | options.given_for(Station)
    for field in REQUIRED:
        if field not in given:
            questions.ask(
                field, "is required, since a table does not describe the station (for a site, give its fuse in amps)"
            )
    with questions.gathering():
        return validated(Station, REQUIRED | given)
    return None


def ev_for(station: Station | None, stay: Stay) -> Ev:
    ev = validated(Ev, {"id": stay.id, "arrival": stay.arrival, "due": stay.due, **stay.values})
    for field, message in need_faults(ev, station, set()) if station else ():
        raise InvalidInputError(Fault(field=field, message=message))
    return ev
