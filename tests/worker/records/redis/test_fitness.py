import pytest
from redis import RedisError

from chargeplan.solver.inputs.errors import ConflictError
from chargeplan.worker.records.redis.connection import connect
from chargeplan.worker.records.redis.fitness import RIGHTS, check_fitness
from tests.support.service import free_port


def as_user(redis_server, rules):
    redis_server.client.execute_command("ACL", "SETUSER", "app", "reset", "on", ">pw", *rules.split())
    return connect(redis_server.url.replace("://", "://app:pw@"))


@pytest.mark.parametrize("lack", ["resetchannels", "-publish", "-subscribe", "-@sortedset", "resetkeys ~chargeplan:*"])
def test_a_missing_right_is_named(redis_server, lack):
    with pytest.raises(ConflictError, match="lacks a right"):
        check_fitness(as_user(redis_server, f"{RIGHTS} {lack}"))


def test_the_rights_that_are_advised_pass_with_no_warning(redis_server, caplog):
    check_fitness(as_user(redis_server, RIGHTS))
    assert caplog.messages == []


def test_a_wrong_password_or_database_is_refused(redis_server):
    for url in (redis_server.url.replace("://", "://nobody:wrong@"), redis_server.url + "99"):
        with pytest.raises(RedisError):
            check_fitness(connect(url))


def test_a_redis_that_is_not_there_yet_is_waited_for(caplog):
    check_fitness(connect(f"redis://127.0.0.1:{free_port()}"))
    assert caplog.messages == ["cannot use Redis yet; waiting for it"]
