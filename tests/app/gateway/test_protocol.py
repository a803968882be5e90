"""Frames and messages, as chargers really send them."""

import json
import random
from base64 import b64encode

import pytest

from chargeplan.app.gateway.passwords import hashed, matches, read_tags
from chargeplan.app.gateway.protocol.frames import BadFrameError, Call, Error, Result, read_frame, written
from chargeplan.app.gateway.protocol.handshake import (
    DIALECTS,
    charge_point_in,
    password_in,
    spoken,
    with_escaped_spaces,
)
from chargeplan.app.gateway.protocol.news import Start, Stop
from chargeplan.app.gateway.protocol.version import Refusal
from tests.support.gateway.fuzzing import fuzz

V16, V201 = DIALECTS.values()


@pytest.mark.parametrize(
    "frame", [Call("1", "Heartbeat", {}), Result(7, {"a": "ø\ud800"}), Error("1", "X", "y", {"a": 1})]
)
def test_a_frame_reads_as_it_was_written(frame):
    assert read_frame(written(frame).encode()) == frame


@pytest.mark.parametrize(
    ("data", "call_id"),
    [
        ("", "-1"),
        ('{"a": 1}', "-1"),
        ('[9, "a"]', "-1"),
        ('[2, null, "Heartbeat", {}]', "-1"),
        ('[2, "a", 5, {}]', "a"),
        ('[2, "a", "Heartbeat", []]', "a"),
        ('[2, "a", "Heartbeat", ' + '{"a":' * 40 + "1" + "}" * 40 + "]", "a"),
        ("[" * 100_000, "-1"),
        ("[2, " + "9" * 5000 + "]", "-1"),
    ],
    ids=range(9),
)
def test_a_bad_frame_is_refused_under_its_id_if_it_has_one(data, call_id):
    with pytest.raises(BadFrameError) as refusal:
        read_frame(data)
    assert refusal.value.id == call_id


def test_no_mangled_frame_crashes_a_reader():
    read, refused = fuzz(random.Random(1), 3000)
    assert min(read, refused) > 300


@pytest.mark.parametrize(
    ("target", "name"),
    [("/CP1", "CP1"), ("/ocpp/x/CP1/", "CP1"), ("/a%2Fb", "a/b"), ("/a%20b+c?token=x/y", "a b+c"), ("//CP1", "CP1")],
)
def test_the_charge_point_is_the_last_segment_of_the_raw_path(target, name):
    assert charge_point_in(target) == name


def test_raw_spaces_in_a_path_are_escaped():
    assert with_escaped_spaces(b"GET /a b c HTTP/1.1\r\nHost: x y") == b"GET /a%20b%20c HTTP/1.1\r\nHost: x y"


def test_no_subprotocol_means_16_and_of_several_the_first_known_counts():
    assert (spoken([]), spoken(["ocpp1.5", "OCPP2.0.1", "ocpp1.6"])) == (["ocpp1.6"], ["OCPP2.0.1", "ocpp1.6"])


def test_a_binary_password_is_the_same_as_its_hex():
    key = bytes(range(250, 230, -1))
    login = "basic " + b64encode(b"a:b:" + key).decode()
    assert matches(password_in(login, "a:b"), hashed(key.hex().upper().encode()))
    assert not matches(key[:-1], hashed(key))
    assert [password_in(one, "c") for one in (login, "Basic ø", "")] == [None] * 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tags_read_alike_however_the_file_was_saved(tmp_path, encoding):
    (tmp_path / "tags").write_bytes('# ours\r\n04AB \r\n\r\n"04cd";van\r\n'.encode(encoding))
    assert read_tags(tmp_path / "tags") == {"04ab", "04cd"}


def sample_of(*values):
    payload = {"connectorId": "1", "meterValue": [{"timestamp": "2027-03-01T00:00:00", "sampledValue": [*values]}]}
    return [(one.meter_wh, one.amps) for one in V16.news_in("MeterValues", payload)]


def amps(value, **more):
    return {"measurand": "Current.Import", "value": value, **more}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "1500"}], [(1500, ())]),
        ([{"value": 1.5, "unit": "kWh"}, {"value": "50", "measurand": "Frequency", "unit": "Hz"}], [(1500, ())]),
        ([{"value": "5", "phase": f"L{line}"} for line in (1, 2, 3)], [(15, ())]),
        ([{"value": "5", "phase": "L1"}, {"value": "14"}], [(14, ())]),
        ([{"value": 15, "unitOfMeasure": {"unit": "Wh", "multiplier": 2}}], [(1500, ())]),
        ([{"value": "7", "context": "Transaction.Begin"}, {"value": "9"}], [(9, ())]),
        (
            [amps("30"), amps("10.10000038", phase="L1-N"), amps(0, phase="L2"), amps(9, phase="N")],
            [(None, (10.10000038, 0))],
        ),
        ([amps("16")], [(None, (16,))]),
        ([amps("nan"), {"value": "signed data"}, {"value": None}], []),
    ],
)
def test_meter_values_are_read_loosely(values, expected):
    assert sample_of(*values) == expected


def test_a_start_and_a_stop_that_break_the_schema_are_read():
    start = {"connectorId": "2", "idTag": 10**30, "meterStart": "5.0", "timestamp": "soon", "extra": 1}
    assert V16.news_in("StartTransaction", start) == [Start(2, None, None, str(10**30), 5, "soon 5.0")]
    assert V16.news_in("StopTransaction", {"transactionId": -1}) == [Stop(None, -1, None, None)]


@pytest.mark.parametrize(
    ("key", "value", "passed"),
    [
        ("MeterValueSampleInterval", "0", "60"),
        ("metervaluesampleinterval", "900", "60"),
        ("MeterValueSampleInterval", "10", "10"),
        ("MeterValuesSampledData", "SoC", "SoC,Energy.Active.Import.Register,Current.Import"),
        ("HeartbeatInterval", "0", "0"),
    ],
)
def test_a_back_end_cannot_stop_the_meter_values(key, value, passed):
    assert V16.from_back_end("ChangeConfiguration", {"key": key, "value": value})[1]["value"] == passed


def test_a_back_end_cannot_switch_smart_charging_off_or_spell_a_profile_past_the_gateway():
    change = {"component": {"name": "SmartChargingCtrlr"}, "variable": {"name": "Enabled"}, "attributeValue": "false"}
    assert "false" not in json.dumps(V201.from_back_end("SetVariables", {"setVariableData": [change]}))
    profile = {"id": 1, "chargingProfilePurpose": "ChargingStationMaxProfile", "CHARGINGPROFILEPURPOSE": "TxProfile"}
    _, passed = V201.from_back_end("setChargingProfile", {"evseId": 0, "chargingProfile": profile})
    assert passed["chargingProfile"] == {"id": 1_000_001, "chargingProfilePurpose": "ChargingStationMaxProfile"}
    criteria = {"chargingProfileCriteria": {"chargingProfilePurpose": "TxDefaultProfile"}}
    assert V201.from_back_end("ClearChargingProfile", criteria) == Refusal({"status": "Unknown"})
