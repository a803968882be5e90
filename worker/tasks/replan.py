"""The task that improves a station's plan. It searches in short turns, so that stations share the workers."""

import logging
import time

from redis import RedisError

from solver.inputs.errors import NotFoundError
from solver.station.live.replan import Proposal, adopt, could_improve, propose
from solver.station.live.state import StationState, StationStay
from worker.logs import note
from worker.records import keyspace, metrics, queues
from worker.records.limits import BusyError
from worker.records.live_store import Transaction
from worker.records.station_store import StationStore
from worker.settings import cores
from worker.tasks.ticket import Ticket

FIRST_TURN_SECONDS = 0.25
LONGEST_TURN_SECONDS = 1.5
SHORTEST_TURN_SECONDS = 0.12  # each turn costs some writes to disk, for which events then wait
LEASE_SECONDS = 4


def run_replan(ticket: Ticket, station_id: str) -> None:
    try:
        # Where the lease is taken, its holder will queue the next turn.
        if ticket.redis.set(keyspace.replan_lease(station_id), ticket.id, nx=True, ex=LEASE_SECONDS):
            take_turn(StationStore(ticket.redis, ticket.settings), station_id)
    except NotFoundError:
        ticket.redis.delete(keyspace.replan_lease(station_id))
    except (RedisError, BusyError):
        note("could not store a re-plan; it will run again", logging.WARNING, station_id=station_id)


def take_turn(stations: StationStore, station_id: str) -> None:
    began, before = time.perf_counter(), stations.get(station_id)
    options = before.state.config.solver
    turn = LONGEST_TURN_SECONDS if before.searched_seconds else FIRST_TURN_SECONDS
    turn = max(SHORTEST_TURN_SECONDS, turn / (1 + queues.REPLANS.bind(stations.redis).count / 2))
    seconds = min(turn, options.seconds - before.searched_seconds)
    # With the same seed, a turn could only repeat the one before.
    seed = (options.seed + before.state.revision) % 2**63
    turn_options = {"time_limit_seconds": max(seconds, 1e-3), "seed": seed, "threads": min(options.threads, cores())}
    try:
        proposal = propose(before.state, options.model_copy(update=turn_options)) if before.optimizing else None
    except Exception:
        note("re-plan crashed; the plan stays as it is", logging.ERROR, station_id=station_id)
        proposal = Proposal({}, is_final=True)

    def conclude(work: Transaction[StationState, StationStay]) -> None:
        record, pipe = work.record, work.pipe
        pipe.delete(keyspace.replan_lease(station_id))
        if proposal is not None:
            revision = record.state.revision
            had_news = (record.uid, revision) != (before.uid, before.state.revision)
            record.state = adopt(record.state, proposal) if proposal.starts else record.state
            gained = record.state.revision != revision
            if not had_news:
                record.searched_seconds += max(seconds, time.perf_counter() - began)
            goes_on = gained and not proposal.is_final and record.searched_seconds < options.seconds
            record.optimizing = (had_news or goes_on) and could_improve(record.state)
            metrics.count(pipe, "replans_adopted" if gained else "replans_dropped")
        if record.optimizing:
            queues.REPLANS.enqueue(stations.redis, pipe, station_id)

    stations.update(station_id, conclude, insist=True)
