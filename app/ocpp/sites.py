"""What a site's charger is told."""

from fractions import Fraction

from chargeplan.app.ocpp.profiles import Connector, ExactOffer, Unit
from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.inputs.times import exact
from chargeplan.solver.site.live.messages import SiteConfig
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay


def connector_at(config: SiteConfig, point_id: str | None) -> Connector:
    """Return a point's connector, or with None the connector that stands for a whole charge point."""
    connector = Connector(None, phases=config.lines, volts=exact(config.volts), raise_delay=config.handover_seconds)
    if point_id is None:
        return connector
    if (point := config.wiring.points.get(point_id)) is None:
        raise NotFoundError(f"there is no point {point_id!r} at this site")
    return connector._replace(number=point.connector_id, phases=1 if point.line_to_line else len(point.lines))


def connector_of(state: SiteState, stay: SiteStay, unit: Unit) -> Connector:
    """Return a car's connector. It has the point's phases for amps, and the car's for watts, which those share."""
    connector = connector_at(state.config, stay.point)._replace(transaction_id=stay.transaction_id)
    return connector._replace(phases=state.car(stay).connection.phases) if unit == "W" else connector


def offers_to(stay: SiteStay) -> list[ExactOffer]:
    return [ExactOffer(start, end, Fraction(amps)) for start, end, amps in stay.periods]
