from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from chargeplan.app.examples import TWO_CARS
from chargeplan.worker.processes.sweeper import Sweeper
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.models import JobRequest
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.jobs.turns import Owner
from chargeplan.worker.records.limits import BusyError
from chargeplan.worker.records.scopes import Scope
from chargeplan.worker.settings import Settings

REQUEST = JobRequest(**TWO_CARS)


@pytest.fixture
def jobs(redis):
    return JobStore(redis, Settings())


def submit(jobs, owners):
    return [jobs.submit(REQUEST, owner=Owner(owner)) for owner in owners]


def start(jobs, ticket="ticket"):
    return JobLeases(jobs).claim_next(ticket)


def run(jobs):
    jobs.cancel(job_id := start(jobs))
    return job_id


def test_keys_take_turns_and_each_keys_jobs_keep_their_order(jobs):
    a1, a2, a3, b1, b2, c1 = submit(jobs, "aaabbc")
    assert [run(jobs) for _ in range(6)] == [a1, b1, c1, a2, b2, a3]
    assert start(jobs) is None


def test_sending_one_job_at_a_time_gains_no_turn(jobs):
    (first,) = submit(jobs, "a")
    assert (run(jobs), start(jobs)) == (first, None)
    again, other = submit(jobs, "ab")
    assert [run(jobs), run(jobs)] == [other, again]


def test_a_key_that_holds_a_worker_gives_way_to_one_that_holds_none(jobs):
    long, _, *short = submit(jobs, "aabbb")
    assert start(jobs, "busy") == long
    assert [run(jobs) for _ in short] == short


def test_workers_that_choose_at_once_get_a_job_each(jobs):
    queued = submit(jobs, "aaaabbcd")
    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(lambda ticket: start(jobs, str(ticket)), range(8))) == queued


def test_a_job_that_redis_has_lost_holds_up_no_other(jobs, redis):
    lost, kept = submit(jobs, "aa")
    redis.delete(keyspace.job(lost))
    assert start(jobs) == kept


def test_jobs_that_name_no_key_run_and_take_turns_by_station(jobs, redis):
    north, second, third, south = (jobs.submit(REQUEST, scope=Scope("station", name)) for name in ("n", "n", "n", "s"))
    redis.delete(keyspace.TURNS, keyspace.jobs_queued_by("local"))
    for job_id in (north, second, third, south):
        redis.hdel(keyspace.job(job_id), "owner")
    assert run(jobs) == north
    Sweeper(redis, Settings()).sweep()
    assert [run(jobs) for _ in range(3)] == [south, second, third]


def test_a_queue_that_one_key_has_filled_still_takes_a_job_from_another(redis):
    jobs = JobStore(redis, Settings(max_queued_jobs=2))
    submit(jobs, "aab")
    for owner in "ab":
        with pytest.raises(BusyError):
            submit(jobs, owner)


def test_a_quota_counts_running_jobs_and_holds_against_requests_at_once(jobs):
    def try_to_submit(_=None):
        with suppress(BusyError):
            return jobs.submit(REQUEST, owner=Owner("a", max_jobs=3))

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(try_to_submit, range(16))) - {None}) == 3
    running = start(jobs)
    assert try_to_submit() is None
    jobs.cancel(running)
    assert try_to_submit() is not None
