"""Every Redis key that the service writes. docs/storage.md gives owners and retention."""

CHANGES = "chargeplan:changes"  # a channel: each message is the key of a record that changed
JOBS = "chargeplan:jobs"
SITE_JOBS = "chargeplan:site-jobs"
JOB_EXPIRY = "chargeplan:job-expiry"
STATIONS = "chargeplan:stations"
SITES = "chargeplan:sites"
OPTIMIZING = "chargeplan:optimizing"
CONFLICTS = "chargeplan:conflicts"
SITE_CONFLICTS = "chargeplan:site-conflicts"
SITE_WARNINGS = "chargeplan:site-warnings"
API_KEYS = "chargeplan:api-keys"
METRICS = "chargeplan:metrics"
COMPILING = "chargeplan:compiling"
PROBE = "chargeplan:probe"
QUEUE_PROBE = "rq:chargeplan-probe"  # an ACL grants access to RQ's keys separately
TURNS = "chargeplan:turns"
LAST_TURNS = "chargeplan:last-turns"


def job(job_id: str) -> str:
    return f"chargeplan:job:{job_id}"


def jobs_with(status: str) -> str:
    return f"chargeplan:jobs:{status}"


def jobs_of(name: str) -> str:
    return f"chargeplan:station-jobs:{name}"


def jobs_queued_by(owner: str) -> str:
    return f"chargeplan:queued-by:{owner}"


def lease(ticket: str) -> str:
    return f"chargeplan:lease:{ticket}"


def idempotency(digest: str) -> str:
    return f"chargeplan:idempotency:{digest}"


def station(station_id: str) -> str:
    return f"chargeplan:station:{station_id}"


def site(site_id: str) -> str:
    return f"chargeplan:site:{site_id}"


def setup(name: str) -> str:
    return f"chargeplan:setup:{name}"


def chargers(name: str) -> str:
    return f"chargeplan:chargers:{name}"


def minute(number: int) -> str:
    return f"chargeplan:minute:{number}"


def history(name: str) -> str:
    return f"chargeplan:history:{name}"


def last_stay(name: str, ev_id: str) -> str:
    return f"chargeplan:last-visit:{name}/{ev_id}"  # see `Scope.name`


def replan_lease(name: str) -> str:
    return f"chargeplan:replan-lease:{name}"


def right_of_way(name: str) -> str:
    return f"chargeplan:right-of-way:{name}"


def worker_alive(queue: str) -> str:
    return f"chargeplan:worker-alive:{queue}"
