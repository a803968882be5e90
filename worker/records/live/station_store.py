"""The records of live stations."""

from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.messages import StationConfig
from chargeplan.solver.station.live.state import StationState, StationStay
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.live.store import LiveStore


class StationStore(LiveStore[StationState, StationStay]):
    kind, rules = "station", RULES
    index, conflicts_index = keyspace.STATIONS, keyspace.CONFLICTS
    state_model, stay_model, config_model = StationState, StationStay, StationConfig

    def key(self, live_id: str) -> str:
        return keyspace.station(live_id)
