"""Every Redis key that the service writes. docs/storage.md gives owners and retention."""

CHANGES = "chargeplan:changes"  # a channel: each message is the key of a record that changed
JOBS = "chargeplan:jobs"
JOB_EXPIRY = "chargeplan:job-expiry"
STATIONS = "chargeplan:stations"
OPTIMIZING = "chargeplan:optimizing"
CONFLICTS = "chargeplan:conflicts"
API_KEYS = "chargeplan:api-keys"
METRICS = "chargeplan:metrics"
PROBE = "chargeplan:probe"
QUEUE_PROBE = "rq:chargeplan-probe"  # the right to RQ's keys is given apart
TURNS = "chargeplan:turns"
LAST_TURNS = "chargeplan:last-turns"


def job(job_id: str) -> str:
    return f"chargeplan:job:{job_id}"


def jobs_with(status: str) -> str:
    return f"chargeplan:jobs:{status}"


def jobs_of(station_id: str) -> str:
    return f"chargeplan:station-jobs:{station_id}"


def jobs_queued_by(owner: str) -> str:
    return f"chargeplan:queued-by:{owner}"


def lease(ticket: str) -> str:
    return f"chargeplan:lease:{ticket}"


def idempotency(digest: str) -> str:
    return f"chargeplan:idempotency:{digest}"


def station(station_id: str) -> str:
    return f"chargeplan:station:{station_id}"


def setup(station_id: str) -> str:
    return f"chargeplan:setup:{station_id}"


def minute(number: int) -> str:
    return f"chargeplan:minute:{number}"


def history(station_id: str) -> str:
    return f"chargeplan:history:{station_id}"


def last_stay(station_id: str, ev_id: str) -> str:
    return f"chargeplan:last-visit:{station_id}/{ev_id}"  # a station's id has no slash


def replan_lease(station_id: str) -> str:
    return f"chargeplan:replan-lease:{station_id}"


def right_of_way(station_id: str) -> str:
    return f"chargeplan:right-of-way:{station_id}"


def worker_alive(queue: str) -> str:
    return f"chargeplan:worker-alive:{queue}"
