"""A site's job from files: the cars or a JSON request, and perhaps the wiring, a tariff, a base load and solar."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from chargeplan.app.reading.documents import either, validated
from chargeplan.app.reading.options import JobOptions, SiteFileOptions
from chargeplan.app.reading.questions import Questions, option_error, unreadable
from chargeplan.app.reading.series.kinds import KINDS
from chargeplan.app.reading.series.preview import SeriesPreview, drawn
from chargeplan.app.reading.series.reading import Series, read_series, with_gaps_between_files_filled
from chargeplan.app.reading.series.steps import check_alike, steps_for_cars
from chargeplan.app.reading.stays.period import arriving_in_period
from chargeplan.app.reading.stays.points import assign_points
from chargeplan.app.reading.stays.site_cars import SiteCars, cut_to_horizon
from chargeplan.app.reading.stays.table import Span, StayTable
from chargeplan.app.reading.tables.formats import json_in, sheets_of
from chargeplan.app.reading.tables.names import DRIVER_NAMES, NAMES, SITE_NAMES
from chargeplan.solver.inputs.errors import InvalidInputError, printable
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.live.messages import SiteConfig
from chargeplan.solver.site.model.problem import MAX_EVS, MAX_HORIZON_MINUTES
from chargeplan.solver.site.model.wiring import MAX_AMPS, Site
from chargeplan.worker.records.jobs.models import JobRequest, SiteJobRequest

A_YEAR = Span(MAX_HORIZON_MINUTES, "a year")
SERIES_COLUMNS = [kind.field for kind in KINDS]
STATION_OPTIONS = ("max_active", "max_imbalance", "points_per_line")
CAR_OPTIONS = ("phases", "ev_max_amps", "ev_min_amps", "charger_kw")
# What a live site has beside its wiring, so that the body of its PUT will do as a file.
LIVE_FIELDS = SiteConfig.model_fields.keys() - Site.model_fields.keys()


class SiteFiles(NamedTuple):
    """The files given beside the cars. A series may come in several files, such as one for each day."""

    site: bytes | None = None
    tariff: Sequence[bytes] = ()
    base_load: Sequence[bytes] = ()
    solar: Sequence[bytes] = ()

    def given(self) -> list[str]:
        return [name for name, content in self._asdict().items() if content not in (None, (), [])]


def is_for_site(asked: dict[str, Any] | None, options: JobOptions, files: SiteFiles) -> bool:
    """Return whether the job is a site's. `asked` is the file's JSON request, or None if the file is a table."""
    for_site = [*options.given_for(SiteFileOptions), *files.given()]
    if asked is None or "site" in asked:
        return asked is not None or bool(for_site)
    questions = Questions()
    for name in for_site:
        questions.ask(name, "is for a site or a table, and this file is a station's request")
    questions.refuse_if_any()
    return False


def read_site_request(
    content: bytes,
    document: object,
    asked: dict[str, Any] | None,
    options: JobOptions,
    stand_ins: dict[str, Any],
    files: SiteFiles,
    with_drivers: bool,
) -> tuple[SiteJobRequest, list[str]]:
    """Return the site's job that the files describe, and notes on how they were read."""
    questions = Questions()
    for name in STATION_OPTIONS:
        if getattr(options, name) is not None:
            questions.ask(name, "is for a station, which counts cars: leave it out at a site, which counts amps")
    site = site_of(asked, options, stand_ins, files, questions)
    options = options.model_copy(update={"timezone": site.timezone})
    series, series_notes = series_in(files, site, options, questions)
    if asked is None:
        request, notes = from_table(content, document, site, options, questions, with_drivers)
    else:
        request, notes = from_request(asked, site, options, questions), []
    if series:
        steps = {name: steps_for_cars(name, found, request, series_notes) for name, found in series.items()}
        request = validated(SiteJobRequest, dict(request) | {"site": dict(request.site) | steps})
    return request, [printable(note, 1000) for note in (*notes, *series_notes)]


def site_of(
    asked: dict[str, Any] | None, options: JobOptions, stand_ins: dict[str, Any], files: SiteFiles, questions: Questions
) -> Site:
    """Return the site, or a placeholder if it is faulty. Options override the wiring file, and that the request."""
    given = {name: value for name, value in stand_ins.items() if name in Site.model_fields}
    with questions.gathering():
        if asked is not None:
            if not isinstance(asked["site"], dict):
                raise option_error("site", "must be an object")
            given |= asked["site"]
        if files.site is not None:
            with questions.about("site"):
                given |= wiring_in(files.site, options.encoding)
        given |= options.given_for(Site) | dict.fromkeys(set(files.given()) - {"site"})
        if options.peak_price is not None:
            given["peak_charges"] = [{"price_per_kw": options.peak_price}]
        if "max_amps" not in given and "site" not in questions:
            questions.ask("max_amps", "is required: give the site's main fuse, in amps on each line")
        return validated(SiteJobRequest, {"site": {"max_amps": MAX_AMPS} | given, "evs": []}).site
    with suppress(InvalidInputError):  # or the cars' times would ask for a zone that was given
        return validated(Site, {"max_amps": MAX_AMPS, "timezone": given.get("timezone", options.timezone)})
    return Site(max_amps=MAX_AMPS, timezone=options.timezone)


def wiring_in(content: bytes, encoding: str | None) -> dict[str, Any]:
    document = json_in(content, encoding)
    wiring = document.get("site", document) if isinstance(document, dict) else None
    if not isinstance(wiring, dict):
        raise unreadable('must be a site as JSON, such as {"max_amps": 63, "points": […]}')
    return {name: value for name, value in wiring.items() if name not in LIVE_FIELDS}


def series_in(
    files: SiteFiles, site: Site, options: JobOptions, questions: Questions
) -> tuple[dict[str, list[Series]], list[str]]:
    """Return what each file of a series holds, by the site's field, and notes on how they were read."""
    series: dict[str, list[Series]] = {}
    for kind in KINDS:
        for content in getattr(files, kind.name):
            with questions.about(kind.name):
                series.setdefault(kind.name, []).append(read_series(content, kind, site, options))
        if kind.name in series:
            series[kind.name] = with_gaps_between_files_filled(kind, series[kind.name])
    return series, [*dict.fromkeys(note for found in series.values() for one in found for note in one.notes)]


def preview_series(content: bytes, options: JobOptions, files: SiteFiles) -> SeriesPreview:
    """Return the series in a site's files, for drawing. `content` may be empty, or a request that has the site."""
    document, questions = json_in(content, options.encoding), Questions()
    asked = document if isinstance(document, dict) and "site" in document else None
    site = site_of(asked, options, {"max_amps": MAX_AMPS}, files, questions)
    series, notes = series_in(files, site, options.model_copy(update={"timezone": site.timezone}), questions)
    questions.refuse_if_any()
    for name, found in series.items():
        check_alike(name, found)
    curves = [drawn(name, found, site.timezone) for name, found in series.items()]
    return SeriesPreview(series=curves, notes=[printable(note, 1000) for note in notes])


def from_request(asked: dict[str, Any], site: Site, options: JobOptions, questions: Questions) -> SiteJobRequest:
    for name in CAR_OPTIONS:
        if getattr(options, name) is not None:
            questions.ask(name, "is for a table: a request describes its own cars")
    questions.refuse_if_any()
    if isinstance(solver := asked.get("solver", {}), dict):
        solver |= options.given_for(SiteOptions)
    request = either(JobRequest, SiteJobRequest, asked | {"site": site, "solver": solver})
    assert isinstance(request, SiteJobRequest)
    request.evs = arriving_in_period(request.evs, options, site.timezone)
    return request


def from_table(
    content: bytes, document: object, site: Site, options: JobOptions, questions: Questions, with_drivers: bool
) -> tuple[SiteJobRequest, list[str]]:
    solver = options.given_for(SiteOptions)
    own_columns = [choice for choice in options.column if choice.partition("=")[0].strip() not in SERIES_COLUMNS]
    with questions.gathering():
        validated(SiteJobRequest, {"site": site, "evs": [], "solver": solver})
    with questions.gathering():
        sheets = sheets_of(content, document, options.encoding, questions)
        table_options = options.model_copy(update={"column": own_columns})
        fields = NAMES | SITE_NAMES | (DRIVER_NAMES if with_drivers else {})
        table = StayTable(sheets, table_options, questions, prefers_energy=True, fields=fields)
        cars = SiteCars(site, options)
        evs = table.cars(cars.ev_for, MAX_EVS, A_YEAR)
    questions.refuse_if_any()
    notes = [*table.notes(), *cars.notes(), *cut_to_horizon(evs)]
    site, wiring_notes = assign_points(site, evs, table.columns.get("point"))
    return validated(SiteJobRequest, {"site": site, "evs": evs, "solver": solver}), notes + wiring_notes
