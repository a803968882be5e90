from chargeplan.app.examples import CHEAP_HOURS, SITE_VAN
from chargeplan.app.replay.earlier_days import after_earlier_days
from chargeplan.solver import SiteProblem


def test_days_follow_each_other_and_earlier_cars_make_room():
    long_stay = SiteProblem(**CHEAP_HOURS | {"evs": [SITE_VAN | {"arrival": 600, "due": 3000}]})
    past, day, shift = after_earlier_days(SiteProblem(**CHEAP_HOURS), [long_stay, long_stay])
    assert [(ev.id, ev.arrival, ev.due) for ev in past.evs] == [("day 1: van", 600, 2040), ("day 2: van", 2040, 2880)]
    assert (shift, day.evs[0].due, [step.since for step in day.site.tariff]) == (2880, 3120, [2880, 3000])
