"""The bodies that /docs offers to send."""

from typing import Any

from fastapi import Body

TWO_CARS = {
    "station": {"lines": 3, "max_active": 2, "max_imbalance": 0.5},
    "evs": [
        {"id": "van", "arrival": 0, "charging_minutes": 45, "due": 120, "line": 1},
        {"id": "taxi", "arrival": 0, "charging_minutes": 20, "due": 20, "line": 1},
    ],
}
EVENING = {
    "station": {
        "max_active": 2,
        "max_imbalance": 0.5,
        "charger_kw": 7.4,
        "timezone": "Europe/Oslo",
        "line_limits": [{"max_active": 1, "from": "2027-03-01T17:00", "until": "2027-03-01T20:00"}],
    },
    "evs": [
        {"id": "van", "arrival": "2027-03-01T17:10", "energy_kwh": 30, "due": "2027-03-02T06:30"},
        {"id": "taxi", "arrival": "2027-03-01T17:25", "energy_kwh": 12.5, "due": "2027-03-01T19:30", "weight": 5},
    ],
    "solver": {"time_limit_seconds": 1},
}
SIDE_BY_SIDE = {
    "evs": [{"id": "van", "line": 1, "start": 0, "end": 45}, {"id": "taxi", "line": 1, "start": 0, "end": 20}]
}
WIRING = {
    "max_amps": 25,
    "max_imbalance_amps": 20,
    "points": [{"id": "p1", "lines": [2, 3, 1], "max_amps": 16}],
    "tariff": [{"from": 0, "price": 0.40}, {"from": 120, "price": 0.20}],
}
SITE_VAN = {"id": "van", "point": "p1", "arrival": 0, "due": 240, "energy_kwh": 7.36, "phases": 1, "max_amps": 16}
CHEAP_HOURS = {"site": WIRING, "evs": [SITE_VAN]}
TOO_MUCH_CURRENT = {"evs": [{"id": "van", "periods": [{"start": 0, "end": 60, "amps": 32}]}]}
CUT = {"max_kw": 4.2, "from": 30, "until": 90}
READINGS = {"at": 10, "evs": [{"id": "van", "energy_kwh": 0.2, "amps": [6, 0, 0]}], "base_load_amps": [4, 7, 5]}
LIVE_STATION = {"lines": 3, "max_active": 4, "max_imbalance": 0.5, "points_per_line": 12, "clock": "manual"}
ARRIVAL = {"id": "van", "arrival": 0, "charging_minutes": 45, "due": 120}


def example_body(**examples: dict[str, Any]) -> Any:
    named = {name: {"summary": name.replace("_", " ").capitalize(), "value": body} for name, body in examples.items()}
    return Body(openapi_examples=named)  # type: ignore[arg-type]
