"""True plug-ins and unplugs, and their messages as a bad network delivers them."""

from typing import NamedTuple


class TrueStay(NamedTuple):
    number: int
    car: str
    place: int
    arrival: float
    departure: float | None


def true_stays(chance, count=14):
    """Few cars at few places, often within the same minute. No two things happen at the very same time."""
    now, open_stays, stays = 1.0, {}, []
    while len(stays) < count:
        now = round(now + chance.choice([0.05, 0.2, 3, 40]), 2)
        car = chance.choice("abcd")
        if car in open_stays:
            stay = open_stays.pop(car)
            stays[stay.number] = stay._replace(departure=now)
        elif free := sorted({1, 2, 3} - {stay.place for stay in open_stays.values()}):
            open_stays[car] = TrueStay(len(stays), car, chance.choice(free), now, None)
            stays.append(open_stays[car])
    return stays


def deliveries(chance, stays):
    """Each message one to three times, as (time of delivery, is an arrival, stay)."""
    delay = chance.choice([0.5, 30, 1000])
    messages = [(stay.arrival, True, stay) for stay in stays]
    messages += [(stay.departure, False, stay) for stay in stays if stay.departure]
    return sorted(
        (time + chance.choice([0, chance.random() * delay]), is_arrival, stay)
        for time, is_arrival, stay in messages
        for _ in range(chance.randint(1, 3))
    )


def deliver(queue, send):
    """What `send` refuses is sent again after each later message, and at the end until nothing more is taken."""
    refused = []
    for message in queue:
        refused = [waiting for waiting in (message, *refused) if not send(message[0], *waiting[1:])]
    while len(refused) > len(refused := [waiting for waiting in refused if not send(queue[-1][0], *waiting[1:])]):
        pass
