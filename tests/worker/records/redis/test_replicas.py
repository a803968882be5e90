import pytest

from chargeplan.worker.records.redis.connection import connect, primary_of
from chargeplan.worker.records.redis.replicas import NotReplicatedError, Replicas
from tests.support.replication import QUICK_SYNC, MovableAddress, replica_of
from tests.support.service import RedisServer


def test_the_replicas_of_a_new_primary_do_not_vouch_for_a_write_to_the_old(tmp_path):
    with (
        RedisServer(tmp_path / "old") as old,
        RedisServer(tmp_path / "new", *QUICK_SYNC) as new,
        replica_of(new, tmp_path / "replica"),
        MovableAddress(old) as address,
    ):
        redis = connect(address.url, identifies=True)
        replicas = Replicas(redis, fewest=1)
        mark = replicas.mark()
        redis.set("lost", 1)
        address.target = new
        primary_of(redis).mark_suspect()
        new.client.execute_command("PUBLISH", "any", "thing")
        new.client.wait(1, 20_000)  # a replica that has just synchronised takes a moment to confirm anything
        with pytest.raises(NotReplicatedError, match="failed over"):
            replicas.confirm(mark)
        replicas.confirm(replicas.mark())
