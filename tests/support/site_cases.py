"""Small sites for tests and benchmarks."""

import random
from datetime import datetime, timedelta
from functools import partial

from chargeplan.solver import SiteClaim, SiteProblem

KWH = 230 / 60_000  # of one amp on one phase for a minute


def car(name="a", arrival=0, due=60, amp_minutes=960, **fields):
    """By default a car on line 1 that needs 16 A for all of its hour."""
    place = {} if "point" in fields else {"line": 1}
    fields = {"phases": 1, **place, **fields}
    energy = round(amp_minutes * KWH * (fields["phases"] or 3), 9)
    return {"id": name, "arrival": arrival, "due": due, "energy_kwh": energy, **fields}


def problem(*evs, **site):
    return SiteProblem(site={"max_amps": 32, **site}, evs=list(evs))


def claim(**periods):
    evs = [
        {"id": name, "periods": [dict(zip(("start", "end", "amps"), one, strict=True)) for one in own]}
        for name, own in periods.items()
    ]
    return SiteClaim(evs=evs)


def spans(ev_plan):
    return [(period.start, period.end, period.amps) for period in ev_plan.periods]


def random_site(seed, most_evs=6, minutes=40):
    """A small problem that may use any part of the model."""
    draw = random.Random(seed)
    lines = draw.choice([1, 2, 3, 3, 3, 3])

    def sometimes(chance=0.5):
        return draw.random() < chance

    def amps(low, high):
        return [draw.randint(low, high) for _ in range(lines)] if sometimes(0.3) else draw.randint(low, high) + 0.5

    def series(name, value):
        return [{"from": since, name: value()} for since in sorted(draw.sample(range(minutes), draw.randint(1, 4)))]

    site = {"lines": lines, "max_amps": amps(10, 40), "volts": draw.choice([230, 230, 208])}
    if sometimes():
        site["max_imbalance_amps"] = draw.choice([0, 4, 8, 10, 16, 16, 20, 20])
    if sometimes():
        site["base_load"] = series("amps", lambda: amps(0, 16))
    if sometimes(0.7):
        site["tariff"] = series("price", lambda: round(draw.uniform(-0.1, 0.6), 2))
    has_points, circuits = sometimes(0.7), [None]
    for number in range(draw.randint(0, 3) * has_points):
        circuit = {"id": f"c{number}", "parent": draw.choice(circuits), "max_amps": amps(8, 32)}
        site.setdefault("circuits", []).append(circuit)
        circuits.append(circuit["id"])
    for _ in range(draw.choice([0, 0, 1, 2])):
        since = draw.randrange(minutes)
        limit = {"from": since, "until": since + draw.randint(1, minutes), "circuit": draw.choice(circuits)}
        on_line = {"max_amps": draw.randint(0, 20), "line": draw.choice([None, draw.randint(1, lines)])}
        site.setdefault("limits", []).append(
            limit | ({"max_kw": draw.randint(0, 110) / 10} if sometimes() else on_line)
        )

    evs = []
    for number in range(draw.randint(1, most_evs)):
        arrival, most = draw.randrange(minutes // 2), draw.choice([10, 16, 16, 20, 32])
        due, phases = draw.randint(arrival + 1, minutes), draw.choice([1, 1, 2, 3, 3])
        energy = round(draw.uniform(0.15, 1.1) * (due - arrival) * min(most, 16) * min(phases, lines) * KWH, 3)
        ev = {"id": f"ev{number}", "arrival": arrival, "due": due, "energy_kwh": energy, "phases": phases}
        ev |= {"max_amps": most, "min_amps": draw.choice([6, 6, 6, 9.2, most]), "can_pause": sometimes(0.7)}
        ev["weight"] = draw.choice([1, 1, 1, 1, 2, 5])
        if has_points:
            wiring = draw.sample(range(1, lines + 1), draw.choice([lines, lines, draw.randint(1, lines)]))
            point = {"id": f"p{number}", "lines": wiring, "max_amps": draw.choice([16, 32, 32])}
            point |= {"circuit": draw.choice(circuits), "line_to_line": len(wiring) == 2 and sometimes()}
            site.setdefault("points", []).append(point)
            ev["point"] = point["id"]
        elif sometimes():
            ev["line"] = draw.randint(1, lines)
        evs.append(ev)
    return SiteProblem(site=site, evs=evs)


# Each is 20 minutes before a month's end, a clock change or a plain hour, in the site's zone.
BILLED_STARTS = [
    ("2026-01-31T22:40Z", "Europe/Oslo"),
    ("2026-03-29T00:40Z", "Europe/Oslo"),
    ("2026-10-25T00:40Z", "Europe/Oslo"),
    ("2026-12-31T18:10Z", "Asia/Kathmandu"),
    ("2026-06-10T18:43Z", "America/Los_Angeles"),
]


def after(start, minutes):
    return (datetime.fromisoformat(start) + timedelta(minutes=minutes)).isoformat()


def dated(problem, start, zone):
    """A problem in plain minutes as a request in timestamps."""
    request = problem.model_dump(mode="json", by_alias=True, exclude_none=True)
    site = request["site"] = request["site"] | {"timezone": zone}
    for one in [*request["evs"], *site.get("limits", []), *site.get("tariff", []), *site.get("base_load", [])]:
        one |= {name: after(start, one[name]) for name in ("arrival", "due", "from", "until") if name in one}
    return request


def random_billed_site(seed, most_evs=6, minutes=40):
    """A `random_site` in timestamps, with any of the parts of a bill."""
    draw = random.Random(-seed)
    start, zone = draw.choice(BILLED_STARTS)
    request, time = dated(random_site(seed, most_evs, minutes), start, zone), partial(after, start)
    site = request["site"]

    def series(name, low, high):
        firsts = sorted(draw.sample(range(minutes), draw.randint(1, 3)))
        return [{"from": time(minute), name: round(draw.uniform(low, high), 2)} for minute in firsts]

    def hours():
        times = {"from": draw.choice(["00:00", "03:00", "12:00"]), "until": draw.choice(["02:00", "23:50", "24:00"])}
        return draw.choice([{}, times, times, {"days": ["sat", "wed", "thu"]}, {"months": [2, 3, 6, 12]}])

    def charge():
        rising = sorted(draw.sample(range(20), draw.randint(1, 4)))
        steps = [{"from_kw": kw, "price": round(0.05 * kw + 0.1, 2)} for kw in rising]
        return draw.choice([{"price_per_kw": draw.choice([0, 0.02, 0.1, 1])}, {"steps": steps}]) | {
            "window_minutes": draw.choice([1, 5, 15, 15, 60]),
            "when": draw.choice([None, [hours() | {"weight": 0.5}, {}], [hours()]]),
            "period": draw.choice(["day", "month", "month", "year"]),
            "top_days": draw.choice([1, 1, 2, 3]),
            "floor_kw": draw.choice([0, 0, 2.5]),
            "peaks_so_far": [{"at": time(-draw.randrange(5_000)), "kw": kw} for kw in rising[: draw.randint(0, 2)]],
        }

    parts = {
        "fees": [hours() | {"price": draw.choice([0.05, 0.2])} for _ in range(2)],
        "solar": series("kw", 0, 15),
        "export_price": draw.choice([0.05, 0.5, series("price", -0.1, 0.4)]),
        "kwh_value": draw.choice([0.2, 1, 5]),
    }
    site |= {name: value for name, value in parts.items() if draw.random() < 0.6}
    site["peak_charges"] = [charge() for _ in range(draw.choice([0, 1, 1, 1, 2]))]
    return SiteProblem(site=site, evs=request["evs"])
