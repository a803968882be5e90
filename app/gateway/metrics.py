"""The gateway's metrics. No label holds anything that a charger has sent."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)


def gauge(name: str, meaning: str) -> Gauge:
    return Gauge(f"chargeplan_gateway_{name}", meaning, registry=REGISTRY)


def counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(f"chargeplan_gateway_{name}", meaning, labels, registry=REGISTRY)


SERVICE_UP = gauge("service_up", "Whether the service answers.")
CHARGERS = gauge("chargers", "The site's charge points.")
CONNECTED = gauge("connected_chargers", "Charge points that are connected.")
TROUBLED = gauge("troubled_points", "Points whose charger is not connected, refuses profiles or does not answer.")
UPSTREAM_DOWN = gauge("chargers_without_upstream", "Connected charge points whose back end cannot be reached.")
PROFILES = counter("profiles", "Profiles that were sent for cars.", "outcome")
REFUSED = counter("refused_handshakes", "Handshakes that were refused.", "status")
BAD_FRAMES = counter("bad_frames", "Frames that could not be read.")
ANSWER_SECONDS = Histogram("chargeplan_gateway_answer_seconds", "Time to answer a charger's call.", registry=REGISTRY)
