"""The task that improves a live station's or site's plan, in short searches, so that they share the workers."""

import logging
import time
from functools import partial
from typing import Any

from redis import RedisError

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.worker.cores import cores
from chargeplan.worker.logs import note
from chargeplan.worker.records import keyspace, metrics, queues
from chargeplan.worker.records.limits import BusyError
from chargeplan.worker.records.live.site_store import SiteStore
from chargeplan.worker.records.live.station_store import StationStore
from chargeplan.worker.records.live.store import LiveStore, Transaction
from chargeplan.worker.records.scopes import Kind, Scope
from chargeplan.worker.tasks.ticket import Ticket

STORES: dict[Kind, type[LiveStore[Any, Any]]] = {"station": StationStore, "site": SiteStore}
FIRST_SEARCH_SECONDS: dict[Kind, float] = {"station": 0.25, "site": 0.5}  # a site gets only one search
LONGEST_SEARCH_SECONDS = 1.5
SHORTEST_SEARCH_SECONDS = 0.12  # each search costs some writes to disk, for which events then wait
LEASE_SECONDS = 4


def run_replan(ticket: Ticket, name: str) -> None:
    scope = Scope.named(name)
    try:
        # Where the lease is taken, its holder will queue the next search.
        if ticket.redis.set(keyspace.replan_lease(name), ticket.id, nx=True, ex=LEASE_SECONDS):
            replan_once(STORES[scope.kind](ticket.redis, ticket.settings), scope)
    except NotFoundError:
        ticket.redis.delete(keyspace.replan_lease(name))
    except (RedisError, BusyError):
        note("could not store a re-plan; it will run again", logging.WARNING, **scope.field)


def replan_once(store: LiveStore[Any, Any], scope: Scope) -> None:
    """Run one search, adopt its proposal if that is still of use, and queue the next search if one is needed."""
    began, before, rules = time.perf_counter(), store.get(scope.id), store.rules
    options = before.state.config.solver
    search = LONGEST_SEARCH_SECONDS if before.searched_seconds else FIRST_SEARCH_SECONDS[scope.kind]
    search = max(SHORTEST_SEARCH_SECONDS, search / (1 + queues.REPLANS.bind(store.redis).count / 2))
    seconds = min(search, options.seconds - before.searched_seconds)
    # With the same seed, a search could only repeat the one before.
    seed = (options.seed + before.state.revision) % 2**63
    search_options = {"time_limit_seconds": max(seconds, 1e-3), "seed": seed, "threads": min(options.threads, cores())}
    proposal = None
    if before.optimizing:
        try:
            experience = partial(store.history(scope.id, before).experience, before.state.history_edition)
            proposal = rules.propose(before.state, options.model_copy(update=search_options), experience)
        except RedisError:
            raise
        except Exception:
            note("re-plan crashed; the plan stays as it is", logging.ERROR, **scope.field)

    def conclude(work: Transaction[Any, Any]) -> None:
        record, pipe = work.record, work.pipe
        pipe.delete(keyspace.replan_lease(scope.name))
        if before.optimizing:
            revision = record.state.revision
            had_news = record.uid != before.uid or rules.has_news(before.state, record.state)
            if proposal is not None and record.uid == before.uid:
                record.state = rules.adopt(record.state, proposal)
            gained = record.state.revision != revision
            if not had_news:
                record.searched_seconds += max(seconds, time.perf_counter() - began)
            goes_on = gained and proposal and not proposal.is_final and record.searched_seconds < options.seconds
            record.optimizing = bool(had_news or goes_on) and rules.could_improve(record.state)
            metrics.count(pipe, "replans_adopted" if gained else "replans_dropped")
        if record.optimizing:
            queues.REPLANS.enqueue(store.redis, pipe, scope.name)

    store.update(scope.id, conclude, insist=True)
