"""Fitting a car's offers to what its charger takes, and telling whether the charger needs them."""

from fractions import Fraction
from typing import NamedTuple

from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.rules.sending import FOR_GOOD
from chargeplan.app.ocpp.profiles import Connector, ExactOffer, Unit, Version, charging_profile, single_period_profile
from chargeplan.solver.site.live.offers import Offer, amps_at, between

USUAL_PERIODS = 5  # for a charger that does not say: the fewest that one is known to take
FEWEST_PERIODS = 4  # a charger that takes fewer gets one at a time
RENEW_MINUTES = 5  # a profile that was cut short is sent again so long before it would offer too little


class Form(NamedTuple):
    """How a profile is written. Offers that stay the same are sent again only if this changes."""

    connector: Connector
    version: Version
    unit: Unit
    most_periods: int  # 1 means a single relative period


class Held(NamedTuple):
    """A profile as its charger holds it."""

    offers: list[Offer]
    form: Form
    complete_until: int = FOR_GOOD  # from then on it was cut short


def fitted(offers: list[Offer], form: Form, now: int, is_running: bool) -> tuple[Payload, Held]:
    """Return the payload of a transaction's profile, and what a charger holds once it has accepted that."""
    if form.most_periods == 1:
        return single_period_profile(form.connector, amps_at(offers, now), form.version, form.unit), Held(offers, form)
    # A running car's profile reaches back, or a charger whose clock is a little slow would stop it for a moment.
    exact = [ExactOffer(start - (is_running and start == now), end, Fraction(amps)) for start, end, amps in offers]
    payload, again_by = charging_profile(form.connector, exact, now, form.version, form.unit, form.most_periods)
    return payload, Held(between(offers, now, again_by or FOR_GOOD), form, again_by or FOR_GOOD)


def is_news(offers: list[Offer], form: Form, held: Held | None, now: int) -> bool:
    """Return whether a charger needs a new profile for these offers. Time that has merely passed is no news."""
    if held is None:
        return True
    until = held.complete_until
    if between(held.offers, now, until) != between(offers, now, until):
        return True
    if until - now <= RENEW_MINUTES and fitted(offers, form, now, is_running=False)[1].complete_until > until:
        return True
    return held.form != form and bool(offers)
