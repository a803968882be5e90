import pytest

from chargeplan.app.cli.backup import backup
from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError
from chargeplan.worker.processes.embedded import reach_redis
from chargeplan.worker.settings import Settings


def store(folder):
    return reach_redis(Settings(data_dir=folder, redis_url=None))


def names_in(folder):
    with store(folder) as redis:
        return [name for name in ("saved", "later") if redis.exists(name)]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    with store(folder) as redis:
        redis.set("saved", "some text")
        backup(folder / "saved.rdb", folder)
    return (folder / "saved.rdb").read_bytes()


def test_a_snapshot_takes_the_place_of_an_empty_store(saved, tmp_path):
    assert names_in(tmp_path) == []
    (tmp_path / "dump.rdb").write_bytes(saved)
    assert names_in(tmp_path) == ["saved"]


def test_a_snapshot_beside_other_data_is_refused_and_both_are_kept(saved, tmp_path):
    with store(tmp_path) as redis:
        redis.set("later", 1)
    (tmp_path / "dump.rdb").write_bytes(saved)
    with pytest.raises(ConflictError, match="is not restored"):
        names_in(tmp_path)
    (tmp_path / "dump.rdb").unlink()
    assert names_in(tmp_path) == ["later"]


@pytest.mark.parametrize("by_first_release", [False, True])
def test_a_snapshot_is_restored_once_and_outlasts_a_backup(saved, tmp_path, caplog, by_first_release):
    (tmp_path / "dump.rdb").write_bytes(saved)
    with store(tmp_path) as redis:
        redis.set("later", 1)
        backup(tmp_path / "second.rdb", tmp_path)
    if by_first_release:
        (tmp_path / "appendonlydir" / "origin").unlink()
    assert names_in(tmp_path) == ["saved", "later"]
    assert ((tmp_path / "dump.rdb").read_bytes(), "is not read" in caplog.text) == (saved, True)


def test_a_damaged_snapshot_is_named_and_a_sound_one_can_follow(saved, tmp_path):
    for damaged in (b"", saved[:-20], saved.replace(b"some", b"same")):
        (tmp_path / "dump.rdb").write_bytes(damaged)
        with pytest.raises(ConflictError, match=r"dump\.rdb is cut short, damaged"):
            names_in(tmp_path)
    (tmp_path / "dump.rdb").write_bytes(saved)
    assert names_in(tmp_path) == ["saved"]


@pytest.mark.parametrize("target", ["dump.rdb", "missing/saved.rdb"])
def test_a_backup_is_refused_a_place_that_will_not_do(saved, tmp_path, target):
    (tmp_path / "dump.rdb").write_bytes(saved)
    with pytest.raises(InvalidInputError):
        backup(tmp_path / target, tmp_path)
