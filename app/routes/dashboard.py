"""The dashboard's own files. They hold no data, so they need no key."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from chargeplan.app.example_days import Json, site_day, site_request, station_day
from chargeplan.solver.station.example import example_day
from chargeplan.worker.records.scopes import Kind

router = APIRouter(include_in_schema=False)

FOLDER = Path(__file__).parents[1] / "dashboard"
PLOTLY = FOLDER / "plotly" / "plotly-basic.min.js"
FILES = {path.name: path for path in (*FOLDER.glob("*.*"), PLOTLY)}
# Plotly styles its elements inline.
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"


@router.get("/")
async def page() -> Response:
    return FileResponse(FILES["index.html"], headers={"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"})


@router.get("/dashboard/example.csv")
def example() -> Response:
    rows = (f"{ev.id},{ev.arrival},{ev.charging_minutes:g},{ev.due},{ev.line}\n" for ev in example_day().evs)
    return Response("id,arrival,charging_minutes,due,line\n" + "".join(rows), media_type="text/csv")


@router.get("/dashboard/example-site.json")
def example_of_a_site() -> Json:
    return site_request()


@router.get("/dashboard/example-days/{kind}")
def day_to_play(kind: Kind) -> Json:
    return site_day() if kind == "site" else station_day()


@router.get("/dashboard/{name}")
async def asset(name: str) -> Response:
    if name not in FILES:
        raise HTTPException(404)
    return FileResponse(FILES[name], headers={"Cache-Control": "max-age=3600" if name == PLOTLY.name else "no-cache"})
