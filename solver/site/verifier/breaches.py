"""The verifier's account of the loads: when offers exceed a fuse, a limit or the imbalance cap."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.inputs.times import Moment, format_like
from chargeplan.solver.site.model.claim import SiteLoadRule, SiteViolation
from chargeplan.solver.site.model.problem import Connection
from chargeplan.solver.site.model.series import Horizon
from chargeplan.solver.site.model.wiring import Site, SiteLimit, on_line

TOLERANCE = 1e-6
MOST_BREACHES = 100  # of one fuse or limit
Numbers = NDArray[np.float64]


class ClaimedOffer(NamedTuple):
    """One period of a claimed plan with its car's connection. Its minutes count from the horizon's origin."""

    start: int
    end: int
    amps: float
    connection: Connection


class Check(NamedTuple):
    """A load and what is allowed, from each of a circuit's times until the next."""

    rule: SiteLoadRule
    lines: list[int]
    load: Numbers
    allowed: Numbers | float
    wording: str


def breaches(
    site: Site, horizon: Horizon, offers: Sequence[ClaimedOffer], sample_time: Moment
) -> Iterator[SiteViolation]:
    kinds = {connection: index for index, connection in enumerate({offer.connection for offer in offers})}
    kind = np.array([kinds[offer.connection] for offer in offers])
    start, end, amps = np.array([offer[:3] for offer in offers], np.float64).T
    # For each kind of connection, what one amp adds to each line, and last to the watts.
    shares = np.array([[*(line in one.lines for line in site.line_numbers), one.phases * site.volts] for one in kinds])
    above, base_loads = site.fuses_above(), site.base_loads(horizon)
    limits: defaultdict[str | None, list[tuple[int, int, SiteLimit]]] = defaultdict(list)
    for limit in site.limits or []:
        since, until = limit.minutes(site.timezone)
        limits[limit.circuit].append((since - horizon.origin, until - horizon.origin, limit))

    for circuit, fuse in [(None, site.max_amps), *((one.id, one.max_amps) for one in site.circuits or [])]:
        under = np.array([circuit in above[one.circuit] for one in kinds])[kind]
        changes = [start[under], end[under], *(limit[:2] for limit in limits[circuit])]
        changes += [base.since for base in base_loads if circuit is None]
        times = np.unique(np.concatenate(changes).clip(0, horizon.minutes)).astype(np.int64)
        loads = [load_at(times, start[under], end[under], amps[under] * share[kind[under]]) for share in shares.T]
        checks = list(limit_checks(site, times, loads, limits[circuit]))
        for line in site.line_numbers:
            building = base_loads[line - 1].at(times) if circuit is None else 0.0
            left = np.maximum(0, on_line(fuse, line) - building)
            checks.append(Check("fuse", [line], loads[line - 1], left, "{:g} A flow where the fuse leaves {:g} A"))
        if circuit is None and site.max_imbalance_amps is not None:
            spread = np.ptp(loads[:-1], axis=0)
            wording = "the lines differ by {:g} A where {:g} A are allowed"
            checks.append(Check("imbalance", list(site.line_numbers), spread, site.max_imbalance_amps, wording))
        for check in checks:
            for first, last, message in excesses(check):
                since_time, until_time = (
                    format_like(horizon.origin + int(times[index]), sample_time, site.timezone)
                    for index in (first, last)
                )
                yield SiteViolation(
                    rule=check.rule,
                    message=message,
                    circuit=circuit,
                    lines=check.lines,
                    start=since_time,
                    end=until_time,
                )


def load_at(times: NDArray[np.int64], start: Numbers, end: Numbers, amount: Numbers) -> Numbers:
    rises, falls = (np.bincount(np.searchsorted(times, edge), amount, len(times)) for edge in (start, end))
    return np.cumsum(rises - falls, dtype=np.float64)


def limit_checks(
    site: Site, times: NDArray[np.int64], loads: list[Numbers], limits: list[tuple[int, int, SiteLimit]]
) -> Iterator[Check]:
    if not limits:
        return
    allowed = np.full((site.lines + 1, len(times)), np.inf)
    for since, until, limit in limits:
        if limit.max_amps is None:
            rows, most = slice(site.lines, None), limit.max_kw or 0
        else:
            rows, most = slice(limit.line - 1, limit.line) if limit.line else slice(site.lines), limit.max_amps
        part = allowed[rows, np.searchsorted(times, since) : np.searchsorted(times, until)]
        np.minimum(part, most, out=part)
    for line in site.line_numbers:
        yield Check("limit", [line], loads[line - 1], allowed[line - 1], "{:g} A flow where a limit allows {:g} A")
    yield Check("limit", [], loads[-1] / 1000, allowed[-1], "{:g} kW flow where a limit allows {:g} kW")


def excesses(check: Check) -> Iterator[tuple[int, int, str]]:
    """Yield (start index, end index, message) for each unbroken stretch of excess load, described at its worst."""
    allowed = np.broadcast_to(check.allowed, check.load.shape)
    excess = check.load - allowed
    edges = np.flatnonzero(np.diff(excess[:-1] > TOLERANCE, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2)[:MOST_BREACHES].tolist():
        worst = first + int(excess[first:last].argmax())
        yield first, last, check.wording.format(check.load[worst], allowed[worst])


def peak_kw(site: Site, offers: Sequence[ClaimedOffer]) -> float:
    if not offers:
        return 0.0
    start, end, amps = np.array([(one.start, one.end, one.amps * one.connection.phases) for one in offers]).T
    return float(load_at(np.unique([start, end]), start, end, amps).max() * site.volts / 1000)
