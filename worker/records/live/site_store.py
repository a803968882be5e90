"""The records of live sites."""

import time
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime

from redis.client import Pipeline

from chargeplan.solver.site.live.chargers import ChargerReport, SiteChargers, chargers_of, is_current
from chargeplan.solver.site.live.events import RULES, driver_digest, forgotten
from chargeplan.solver.site.live.messages import Readings, SiteConfig
from chargeplan.solver.site.live.readings.building import silent_from, silent_lines
from chargeplan.solver.site.live.readings.message import Taken, take_readings
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.live.warnings import WARNING_KINDS, warnings_of
from chargeplan.worker.records import formats, keyspace
from chargeplan.worker.records.live.store import LiveRecord, LiveStore, Transaction
from chargeplan.worker.records.redis.replies import text


class SiteStore(LiveStore[SiteState, SiteStay]):
    kind, rules = "site", RULES
    index, conflicts_index = keyspace.SITES, keyspace.SITE_CONFLICTS
    state_model, stay_model, config_model = SiteState, SiteStay, SiteConfig
    is_packed = True  # each reading writes it

    def key(self, live_id: str) -> str:
        return keyspace.site(live_id)

    def take_readings(self, site_id: str, event: Readings) -> tuple[LiveRecord[SiteState], Taken]:
        """Apply meter readings, and return the new record and a result that lists what was ignored."""

        def change(work: Transaction[SiteState, SiteStay]) -> tuple[LiveRecord[SiteState], Taken]:
            taken = take_readings(work.record.state, event)
            return self.take(site_id, work, taken.state), taken

        return self.update(site_id, change)

    def forget_driver(self, site_id: str, driver: str) -> None:
        """Take a driver off the parked stays and off the history, in one transaction."""
        digest = driver_digest(driver)

        def change(work: Transaction[SiteState, SiteStay]) -> None:
            work.history.rewrite(work.pipe, digest.encode(), lambda stay: forgotten(stay, digest))
            self.take(site_id, work, RULES.forget(work.record.state, digest))

        self.update(site_id, change, insist=True)

    def report_chargers(self, site_id: str, reports: Sequence[ChargerReport]) -> None:
        """Store a gateway's reports, and plan around the points that it does not control, in one transaction."""

        def change(work: Transaction[SiteState, SiteStay]) -> None:
            state = work.record.state
            current = [report for report in reports if is_current(state, report)]
            fields = {f"point:{report.point}": formats.dump(report=report) for report in current}
            fields["gateway"] = formats.dump(reported_at=time.time())
            work.pipe.hset(keyspace.chargers(self.name(site_id)), mapping=fields)  # type: ignore[arg-type]
            controlled = set(state.controlled_points or ()) - {report.point for report in current}
            controlled |= {report.point for report in current if report.is_controlled}
            self.take(site_id, work, RULES.control(state, tuple(sorted(controlled))))

        self.update(site_id, change, insist=True)

    def forget_chargers(self, site_id: str) -> None:
        def change(work: Transaction[SiteState, SiteStay]) -> None:
            work.pipe.delete(keyspace.chargers(self.name(site_id)))
            self.take(site_id, work, RULES.control(work.record.state, None))

        self.update(site_id, change, insist=True)

    def chargers(self, site_id: str, record: LiveRecord[SiteState]) -> SiteChargers:
        stored = [formats.load(text(one).encode()) for one in self.redis.hvals(keyspace.chargers(self.name(site_id)))]
        reports = [ChargerReport.model_validate(one["report"]) for one in stored if "report" in one]
        times = (datetime.fromtimestamp(one["reported_at"], UTC) for one in stored if "reported_at" in one)
        return chargers_of(record.state, {report.point: report for report in reports}, next(times, None))

    def save(self, live_id: str, record: LiveRecord[SiteState], pipe: Pipeline) -> None:
        super().save(live_id, record, pipe)
        state, name = record.state, self.name(live_id)
        counts = Counter(warning.kind for warning in warnings_of(state))
        # On the wall clock a meter falls silent with no event, so the index says when.
        minute = silent_from(state) if state.config.clock == "wall" and not silent_lines(state) else None
        if counts or minute is not None:
            pipe.hset(keyspace.SITE_WARNINGS, name, formats.dump(counts=counts, silent_from=minute))
        else:
            pipe.hdel(keyspace.SITE_WARNINGS, name)

    def warning_counts(self) -> Counter[str]:
        """Return the number of warnings of each kind, summed over all sites."""
        counts = Counter(dict.fromkeys(WARNING_KINDS, 0))
        for stored in self.redis.hgetall(keyspace.SITE_WARNINGS).values():
            entry = formats.load(text(stored).encode())
            counts.update(entry["counts"])
            counts["meter_silent"] += entry["silent_from"] is not None and time.time() >= 60 * entry["silent_from"]
        return counts
