"""The records of live sites."""

import time
from collections import Counter

from redis.client import Pipeline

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
