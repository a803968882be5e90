"""The records of live stations."""

from solver.station.live.events import RULES
from solver.station.live.messages import StationConfig
from solver.station.live.state import StationState, StationStay
from worker.records import keyspace
from worker.records.live_store import LiveStore


class StationStore(LiveStore[StationState, StationStay]):
    kind, rules = "station", RULES
    index, conflicts_index = keyspace.STATIONS, keyspace.CONFLICTS
    state_model, stay_model, config_model = StationState, StationStay, StationConfig

    def key(self, live_id: str) -> str:
        return keyspace.station(live_id)
