"""Live stations through HTTP."""

from uuid import uuid4


def new_station(http, **config):
    """Unless told otherwise: one line, one car at a time, and a manual clock."""
    path = f"/v1/stations/{uuid4()}"
    response = http.put(path, json={"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual", **config})
    assert response.status_code == 201, response.text
    return path


def arrival(id, minutes, due, **more):
    return {"id": id, "charging_minutes": minutes, "due": due, **more}


def queue_two(http, path):
    """Two cars wait, in the wrong order."""
    for ev in (arrival("running", 10, 10), arrival("relaxed", 60, 500), arrival("hurried", 30, 40)):
        answer = http.post(f"{path}/arrivals", json=ev)
    return answer


def starts_at(http, path):
    return {ev["id"]: ev["start"] for ev in http.get(f"{path}/schedule").json()["evs"]}
