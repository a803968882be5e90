from concurrent.futures import ThreadPoolExecutor

import pytest

from chargeplan.app.examples import TWO_CARS
from chargeplan.solver import Options, solve
from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.worker.processes.sweeper import Sweeper
from chargeplan.worker.records import keyspace, queues
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.models import JobRequest
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.scopes import Scope
from chargeplan.worker.settings import Settings
from tests.support.service import eventually

REQUEST = JobRequest(**TWO_CARS)


@pytest.fixture
def jobs(redis):
    return JobStore(redis, Settings())


@pytest.fixture
def leases(jobs):
    return JobLeases(jobs)


def record(leases, job_id, ticket, algorithm="edt", **change):
    schedule = solve(REQUEST, Options(algorithm=algorithm)).model_copy(update=change)
    return leases.record(job_id, ticket, {"time_limit_seconds": 2}, [], schedule)


def test_of_many_tickets_for_one_job_one_gets_it(jobs, leases):
    job_id = jobs.submit(REQUEST)
    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(lambda ticket: leases.claim(job_id, str(ticket)), range(16))) == 1


def test_a_worker_that_lost_its_lease_can_write_no_more(jobs, leases, redis):
    job_id = jobs.submit(REQUEST)
    leases.claim(job_id, "slow")
    assert not leases.release_if_abandoned(job_id)
    redis.delete(keyspace.lease("slow"))
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(leases.release_if_abandoned, [job_id] * 4)) == 1
    assert leases.claim(job_id, "next")
    assert (leases.renew(job_id, "slow"), record(leases, job_id, "slow"), record(leases, job_id, "next")) == (
        False,
        False,
        True,
    )


def test_a_later_try_does_not_replace_a_better_schedule(jobs, leases):
    job_id = jobs.submit(REQUEST)
    leases.claim(job_id, "first")
    record(leases, job_id, "first", stop_reason=None)
    leases.release(job_id, "first", "it crashed")
    leases.claim(job_id, "second")
    record(leases, job_id, "second", "fcfs")
    assert (jobs.summary(job_id).status, jobs.get(job_id).result().objective) == ("finished", 0)


def test_a_ticket_that_the_queue_lost_is_issued_again(jobs, redis):
    job_id, sweeper = jobs.submit(REQUEST), Sweeper(redis, Settings())
    redis.delete(queues.JOBS.bind(redis).key)
    for _ in range(4):
        sweeper.sweep()
    assert (queues.JOBS.waiting(redis), queues.JOBS.bind(redis).count) == ({job_id}, 1)


def test_a_ticket_is_json(jobs, redis):
    job_id = jobs.submit(REQUEST)
    (ticket,) = queues.JOBS.bind(redis).jobs
    assert ticket.data == f'["worker.job_task.run_job", null, ["{job_id}"], {{}}]'.encode()


def test_an_ended_job_leaves_nothing_behind_after_its_retention(redis):
    jobs = JobStore(redis, Settings(job_retention_days=1e-6))
    job_id = jobs.submit(REQUEST, scope=Scope("station", "north side"))
    jobs.cancel(job_id)
    eventually(lambda: jobs.forget_expired() or not redis.exists(keyspace.JOB_EXPIRY, keyspace.job(job_id)))
    assert redis.keys("chargeplan:*") == [keyspace.METRICS.encode()]
    with pytest.raises(NotFoundError):
        jobs.get(job_id)


def test_a_lease_that_ran_out_in_an_outage_is_taken_up_again(jobs, leases, redis):
    job_id = jobs.submit(REQUEST)
    leases.claim(job_id, "healthy")
    redis.delete(keyspace.lease("healthy"))
    assert (leases.renew(job_id, "healthy"), leases.release_if_abandoned(job_id)) == (True, False)


def test_no_two_stations_share_an_idempotency_key_however_they_are_spelt(jobs):
    pairs = [
        ("gate 1", "north"),
        ("1", "north gate"),
        ("north gate 1", None),
        ('"1"]', '["north gate",'),
        ("1", "null"),
    ]
    made = [jobs.submit(REQUEST, key, Scope.of(name, None)) for key, name in pairs]
    assert len(set(made)) == len(pairs)
    assert [jobs.submit(REQUEST, key, Scope.of(name, None)) for key, name in pairs] == made


def test_a_running_job_is_cancelled_on_a_full_redis_and_its_worker_learns_of_it(jobs, leases, redis):
    job_id = jobs.submit(REQUEST)
    leases.claim(job_id, "ticket")
    record(leases, job_id, "ticket", stop_reason=None)
    redis.config_set("maxmemory", 1)
    try:
        jobs.cancel(job_id)
        assert not leases.renew(job_id, "ticket")
    finally:
        redis.config_set("maxmemory", 0)
    assert (jobs.ids_with("cancelled"), jobs.get(job_id).result().stop_reason) == ([job_id], "cancelled")
