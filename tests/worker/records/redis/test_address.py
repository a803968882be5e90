import pytest
from pydantic import ValidationError

from chargeplan.worker.records.redis.address import read_address
from chargeplan.worker.settings import Settings


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("redis://:secret@host/0?ssl=true", "rediss://"),
        ("redis://:secret@host/0?ssl_cert_reqs=none", "rediss://"),
        ("redis://:secret@host/db1", "database as a number"),
        ("redis://:secret@host/0/1", "database as a number"),
        ("redis://:secret@host?db=-1", "database as a number"),
        ("redis://:secret@host?db=one", "'db'"),
        ("redis://:secret@host/0?pool_size=5", "'pool_size'"),
        ("redis://:secret@host/0?decode_responses=true", "'decode_responses'"),
        ("redis://:secret/more@host/0", "%2F"),
        ("redis://:secret@host:port/0", "HOST:PORT"),
        ("redis://:secret@one,two/0", "redis+sentinel://"),
        ("redis+sentinel://:secret@one:26379", "name the primary"),
        ("redis+sentinel://:secret@one,/main", "no host"),
        ("redis+sentinel://:secret@one/main/db1", "database as a number"),
        ("host:6379", "must begin with"),
    ],
)
def test_a_url_that_would_be_misread_is_refused_with_advice_and_without_its_password(url, advice):
    with pytest.raises(ValidationError) as refusal:
        Settings(redis_url=url)
    assert advice in str(refusal.value)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    [
        "redis://host/2/",
        "redis://[::1]:6380?db=2&socket_timeout=5&client_name=api&health_check_interval=10&max_connections=50",
        "rediss://user:p%2Fw@host/2?ssl_cert_reqs=none&protocol=3",
        "unix:///run/redis.sock?db=2",
    ],
)
def test_what_redis_py_reads_rightly_is_taken(url):
    assert read_address(url).options["db"] == 2


def test_sentinels_have_their_own_hosts_and_password():
    address = read_address("redis+sentinel://app:one@a,[::1]:5000/main/3?sentinel_password=two")
    assert (address.name, address.options["db"], address.options["password"]) == ("main", 3, "one")
    assert [(one["host"], one["port"], one["password"]) for one in address.sentinels] == [
        ("a", 26379, "two"),
        ("::1", 5000, "two"),
    ]
