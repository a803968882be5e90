"""The files of a job in one request: the body itself, or the parts of a form."""

from collections import defaultdict
from collections.abc import AsyncGenerator

from fastapi import Request
from starlette.formparsers import MultiPartException, MultiPartParser

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.site_reader import SiteFiles
from chargeplan.solver.inputs.errors import printable

FORM = "multipart/form-data"
MOST_PARTS = 1_200  # a year of daily files, of each series
PARTS = {
    "file": "The cars.",
    "site": "The wiring: a site as JSON.",
    "tariff": "Prices over time, as a table or JSON. May be repeated.",
    "base_load": "What the building draws over time, as a table or JSON. May be repeated.",
    "solar": "What the panels generate over time, as a table or JSON. May be repeated.",
}
BINARY = {"type": "string", "format": "binary"}
FILE = {"schema": BINARY}
PART_SCHEMAS = {name: BINARY | {"description": words} for name, words in PARTS.items()}
FORM_SCHEMA = {"title": "JobFiles", "type": "object", "required": ["file"], "properties": PART_SCHEMAS}
FILES_BODY = {
    "requestBody": {"required": True, "content": {"application/octet-stream": FILE, FORM: {"schema": FORM_SCHEMA}}}
}


async def files_in(request: Request, needs_cars: bool = True) -> tuple[bytes, SiteFiles]:
    """Return the content of the cars' file, and the site's files that were sent with it."""
    body = await request.body()
    if not request.headers.get("content-type", "").lower().startswith(FORM):
        return body, SiteFiles()
    parts = await parts_of(request, body)
    for name, contents in parts.items():
        if name not in PARTS:
            message = f"unknown part; the parts are {', '.join(PARTS)}, and options go in the query"
            raise option_error(printable(name), message)
        if name in ("file", "site") and len(contents) > 1:
            raise option_error(name, "must be given once")
    if needs_cars and not parts["file"]:
        raise option_error("file", "is required: send the cars as the part named file")
    return next(iter(parts["file"]), b""), SiteFiles(
        next(iter(parts["site"]), None), *(parts[name] for name in SiteFiles._fields[1:])
    )


async def parts_of(request: Request, body: bytes) -> defaultdict[str, list[bytes]]:
    async def whole() -> AsyncGenerator[bytes, None]:
        yield body

    parser = MultiPartParser(
        request.headers, whole(), max_files=MOST_PARTS, max_fields=MOST_PARTS, max_part_size=len(body)
    )
    parser.spool_max_size = len(body)  # it is in memory already, and the disk may be read-only
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise option_error("body", f"is not a sound form: {error.message}") from None
    parts = defaultdict[str, list[bytes]](list)
    for name, part in form.multi_items():
        content = part.encode() if isinstance(part, str) else await part.read()
        # A browser sends an empty part, with no file name, for an input in which no file was chosen.
        if content or getattr(part, "filename", None):
            parts[name].append(content)
    await form.close()
    return parts
