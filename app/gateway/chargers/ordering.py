"""Sending one point its profile, and keeping track of what it may hold meanwhile."""

import logging

from chargeplan.app.gateway import metrics
from chargeplan.app.gateway.chargers.link import Link
from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.rules.fitting import fitted
from chargeplan.app.gateway.rules.sending import FOR_GOOD
from chargeplan.app.gateway.site.following import Site
from chargeplan.app.gateway.site.points import Point
from chargeplan.solver.site.live.offers import amps_at, between, combined
from chargeplan.worker.logs import note

FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 1, 60


async def send_order(site: Site, point: Point, link: Link) -> bool:
    """Send a point's order, and return whether it was accepted. With no planned car, its profile is cleared."""
    assert point.order is not None
    (offers, form), point.order, minute, running = point.order, None, site.minute, point.transaction
    payload, held = fitted(offers, form, minute, is_running=amps_at(point.may_hold, minute) > 0)
    is_a_clearing = site.planned(point) is None and point.has_default
    point.may_hold, point.held = combined(between(point.may_hold, minute, FOR_GOOD), held.offers, max), None
    point.retry_at = site.now() + LONGEST_RETRY_SECONDS  # no other order until this one is settled
    request = (
        link.dialect.clear("TxProfile", point.connector.number) if is_a_clearing else ("SetChargingProfile", payload)
    )
    answer = await link.ask(request)
    status = loose.word((answer or {}).get("status"))
    is_accepted = status == "accepted" or (is_a_clearing and status == "unknown")
    metrics.PROFILES.labels("accepted" if is_accepted else "unanswered" if answer is None else "refused").inc()
    point.retry_at = 0
    if running is not point.transaction:  # it has ended meanwhile
        point.held = None
    elif is_accepted:
        point.may_hold, point.held, point.held_since = held.offers, held, site.now()
        point.to_record = [] if held.complete_until == FOR_GOOD else point.to_record
        if point.has_default:
            point.is_well()
    else:
        if running and answer is not None and form.most_periods > 1:
            running.refusals += 1
        point.has_trouble("does not answer" if answer is None else "refuses profiles", site.now())
        point.retry_at = site.now() + min(LONGEST_RETRY_SECONDS, FIRST_RETRY_SECONDS * 2 ** min(point.failures, 10))
        point.failures += 1
        if point.failures == 2:
            note(f"a charger {point.trouble}", logging.WARNING, charge_point=point.charger.id, point=point.id)
    site.touch(point)
    return is_accepted
