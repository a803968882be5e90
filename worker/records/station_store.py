"""The records of live stations."""

from solver.station.live.events import RULES
from solver.station.live.messages import StationConfig
from solver.station.live.state import StationState, StationStay
from worker.records import keyspace
from worker.records.live_store import LiveStore


class StationStore(LiveStore[StationState, StationStay]):
    noun, index, rules = "station", keyspace.STATIONS, RULES
    state_model, stay_model, config_model = StationState, StationStay, StationConfig

    def key(self, live_id: str) -> str:
        return keyspace.station(live_id)

    def name(self, live_id: str) -> str:
        return live_id
