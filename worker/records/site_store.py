"""The records of live sites."""

from solver.site.live.events import RULES
from solver.site.live.messages import Readings, SiteConfig
from solver.site.live.readings import take_readings
from solver.site.live.state import SiteState, SiteStay
from worker.records import keyspace
from worker.records.live_store import LiveRecord, LiveStore, Transaction


class SiteStore(LiveStore[SiteState, SiteStay]):
    kind, rules = "site", RULES
    index, conflicts_index = keyspace.SITES, keyspace.SITE_CONFLICTS
    state_model, stay_model, config_model = SiteState, SiteStay, SiteConfig
    is_packed = True  # each reading writes it

    def key(self, live_id: str) -> str:
        return keyspace.site(live_id)

    def take_readings(self, site_id: str, event: Readings) -> tuple[LiveRecord[SiteState], list[str]]:
        """Return the record, and the cars whose readings were ignored."""

        def change(work: Transaction[SiteState, SiteStay]) -> tuple[LiveRecord[SiteState], list[str]]:
            state, ignored = take_readings(work.record.state, event)
            return self.take(site_id, work, state), ignored

        return self.update(site_id, change)
