"""Metrics for Prometheus: the whole service's from Redis, and this API's own for HTTP."""

import time
from collections.abc import Iterator
from itertools import accumulate

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from redis import RedisError

from chargeplan.app.http.gate import guarded_router
from chargeplan.app.service import Service, Services
from chargeplan.worker.records import keyspace, queues
from chargeplan.worker.records.jobs.store import submitted_at
from chargeplan.worker.records.metrics import BUCKETS
from chargeplan.worker.records.redis.replies import text

router = guarded_router("", "health")

HISTOGRAMS = {
    "solve_seconds": "Time that a job took to solve.",
    "gap": "A station's job's 1 - lower_bound / objective.",
}
COUNTERS = {
    "jobs": ("Jobs that have ended.", "status", ("finished", "failed", "cancelled")),
    "replans": ("Searches for a better live plan.", "outcome", ("adopted", "dropped")),
}


class SharedMetrics(Collector):
    def __init__(self, service: Service) -> None:
        self.redis, self.live_stores = service.redis, (service.stations, service.sites)
        self.sites = service.sites

    def collect(self) -> list[Metric]:
        """Return the metrics. While Redis is down its metrics are left out, since a zero would pass for a reading."""
        try:
            shared = [*self.gauges(), *self.counts()]
        except RedisError:
            shared = []
        return [GaugeMetricFamily("chargeplan_redis_up", "Whether this API can read Redis.", bool(shared)), *shared]

    def counts(self) -> Iterator[Metric]:
        counts = {text(name): float(value) for name, value in self.redis.hgetall(keyspace.METRICS).items()}
        for name, (meaning, label, values) in COUNTERS.items():
            counter = CounterMetricFamily(f"chargeplan_{name}", meaning, labels=[label])
            for value in values:
                counter.add_metric([value], counts.get(f"{name}_{value}", 0))
            yield counter
        for name, meaning in HISTOGRAMS.items():
            running = accumulate(counts.get(f"{name}:{bound}", 0) for bound in BUCKETS[name])
            buckets = list(zip(map(floatToGoString, BUCKETS[name]), running, strict=True))
            yield HistogramMetricFamily(f"chargeplan_{name}", meaning, buckets, counts.get(f"{name}:sum", 0))

    def gauges(self) -> Iterator[Metric]:
        redis, queued = self.redis, keyspace.jobs_with("queued")
        depth = GaugeMetricFamily("chargeplan_queue_depth", "Work that waits for a worker.", labels=["queue"])
        depth.add_metric(["jobs"], redis.zcard(queued))
        depth.add_metric(["replans"], queues.REPLANS.bind(redis).count)
        yield depth
        age = max((time.time() - submitted_at(text(oldest)) for oldest in redis.zrange(queued, 0, 0)), default=0)
        for name, meaning, value in (
            ("queue_age_seconds", "How long the oldest queued job has waited.", age),
            ("jobs_running", "Jobs that a worker holds.", redis.zcard(keyspace.jobs_with("running"))),
        ):
            yield GaugeMetricFamily(f"chargeplan_{name}", meaning, value)
        for store in self.live_stores:
            name, in_conflict = f"chargeplan_{store.kind}s", redis.zcount(store.conflicts_index, time.time(), "+inf")
            yield GaugeMetricFamily(name, f"Live {store.kind}s.", redis.zcard(store.index))
            yield GaugeMetricFamily(
                f"{name}_with_conflicts", f"Live {store.kind}s in conflict now or ahead.", in_conflict
            )
        warnings = GaugeMetricFamily("chargeplan_site_warnings", "The warnings of all live sites.", labels=["kind"])
        for kind, count in self.sites.warning_counts().items():
            warnings.add_metric([kind], count)
        yield warnings


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Services) -> Response:
    """Get the metrics in Prometheus's text format."""
    body = generate_latest(SharedMetrics(service)) + generate_latest(REGISTRY)
    return Response(body, media_type="text/plain; version=0.0.4")
