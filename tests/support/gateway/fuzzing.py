"""Mangled frames for the gateway's readers."""

import json

from chargeplan.app.gateway.protocol.frames import BadFrameError, Call, read_frame, written
from chargeplan.app.gateway.protocol.handshake import DIALECTS
from chargeplan.app.gateway.protocol.version import Verdict
from chargeplan.app.simulation.wording import ChargingSession, Plug, Wording16, Wording201

ODD_VALUES = [
    None,
    True,
    -1,
    2**70,
    1e308,
    float("nan"),
    "",
    "\ud800",
    "9" * 400,
    "0001-01-01T00:00+14:00",
    [],
    {},
    [[]],
    [{}],
]


def sound_messages():
    plug, session = Plug(1, 16, 3), ChargingSession("TAG", 0, 5, 3, 16, id=7)
    for wording in (Wording16(), Wording201()):
        yield from (wording.boot(), *wording.status(plug, 1.8e9))
        yield from (say(plug, session, 1.8e9) for say in (wording.start, wording.sample, wording.stop))
    yield (
        "SetChargingProfile",
        {"connectorId": 0, "csChargingProfiles": {"chargingProfilePurpose": "ChargePointMaxProfile"}},
    )
    yield "ClearChargingProfile", {"id": 1, "chargingProfileCriteria": {"evseId": 1}}
    yield "SetVariables", {"setVariableData": [{"component": {"name": "a"}, "variable": {"name": "b"}}]}


def with_odd_values(draw, value):
    if draw.random() < 0.06:
        return draw.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {name: with_odd_values(draw, one) for name, one in value.items() if draw.random() > 0.03}
    return [with_odd_values(draw, one) for one in value] if isinstance(value, list) else value


def mangled_frames(draw, count):
    messages = [*sound_messages()]
    for number in range(count):
        data = bytearray(json.dumps(with_odd_values(draw, [2, str(number), *draw.choice(messages)])).encode())
        for _ in range(draw.choice([0, 0, 1, 3])):
            place = draw.randrange(len(data) + 1)
            data[place : place + draw.randrange(3)] = draw.choice(
                [b"", draw.randbytes(1), b"[" * 50, data[place:][:30]]
            )
        yield bytes(data)


def fuzz(draw, count):
    """Put mangled frames through every reader, and return how many were read and how many refused."""
    refused = 0
    for data in mangled_frames(draw, count):
        try:
            frame = read_frame(data)
        except BadFrameError:
            refused += 1
            continue
        written(frame).encode()
        for dialect in DIALECTS.values() if isinstance(frame, Call) else ():
            dialect.news_in(frame.action, frame.payload)
            dialect.answer(frame.action, frame.payload, Verdict(0))
            dialect.from_back_end(frame.action, frame.payload)
            dialect.settings_in(frame.payload)
    return count - refused, refused
