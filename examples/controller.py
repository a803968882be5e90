"""Follow a live station by long polling, and print what a controller would tell its chargers.

python examples/controller.py http://127.0.0.1:8000 north
"""

import os
import sys
import time
from typing import Any
from urllib.parse import quote

import httpx


def follow(http: httpx.Client, station_id: str) -> None:
    revision = 0
    told: dict[str, Any] = {}
    while True:
        try:
            response = http.get(f"/v1/stations/{quote(station_id)}/schedule", params={"wait": 30, "after": revision})
        except httpx.TransportError:
            response = None
        if response is None or response.status_code in (429, 503):
            time.sleep(1)  # the chargers keep the last plan, which stays safe until a car leaves
            continue
        plan = response.json()
        if response.is_error:
            sys.exit(plan["detail"])
        if plan["revision"] == revision:
            continue
        revision = plan["revision"]
        for conflict in plan["conflicts"]:
            print(f"conflict from {conflict['start']} to {conflict['end']}: {conflict['message']}", flush=True)
        for ev in plan["evs"]:
            if ev["periods"] != told.get(ev["id"]):
                times = ", ".join(f"{period['start']} to {period['end']}" for period in ev["periods"])
                print(f"revision {revision}: {ev['id']!r} charges on line {ev['line']} from {times}", flush=True)
        told = {ev["id"]: ev["periods"] for ev in plan["evs"]}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    key = os.environ.get("CHARGEPLAN_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    follow(httpx.Client(base_url=sys.argv[1], headers=headers, timeout=40), sys.argv[2])
