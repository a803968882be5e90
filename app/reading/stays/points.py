"""Which point each of a table's cars is at, and how the points are wired where nothing says so."""

import heapq
import re
from collections import defaultdict

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.tables.columns import Column
from chargeplan.solver.inputs.errors import counted
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.model.problem import DEFAULT_MAX_AMPS, SiteEv, SiteProblem, shared_point_faults
from chargeplan.solver.site.model.wiring import MAX_POINTS, Point, Site


def assign_points(site: Site, evs: list[SiteEv], column: Column | None) -> tuple[Site, list[str]]:
    """Set each car's `point`, and return the site with those points and notes on what was assumed."""
    problem = SiteProblem.model_construct(site=site, evs=evs)
    notes, are_placed = [], any(ev.point for ev in evs)
    if are_placed and (reason := why_points_unusable(problem)):
        name = repr(column.name) if column else "of connectors"
        notes.append(f"The point column {name} is left out: {reason}.")
        are_placed = False
    if site.points and are_placed:
        check_points_exist(site, evs)
    elif site.points:
        assign_longest_free_points(problem)
        notes.append("Assumed: each car takes the point that has been free the longest.")
    elif are_placed:
        site = site.model_copy(update={"points": rotated_points(site, evs)})
        order = "the table's lines, or else " * any(ev.line for ev in evs)
        notes.append(
            f"Assumed: {len(site.points or []):,} points under the main fuse, "
            f"whose first phases are on {order}each line in turn."
        )
    else:
        chosen = ", and the plan chooses a car's first line" * any(
            ev.line is None and ev.phases != site.lines for ev in evs
        )
        notes.append(f"Assumed: every car finds a point under the main fuse of {site.lines} lines{chosen}.")
    for ev in evs:
        ev.point, ev.line = (ev.point, None) if site.points else (None, ev.line)
    return site, notes


def why_points_unusable(problem: SiteProblem) -> str | None:
    """Return why the points that the cars name cannot be used, or None if they can."""
    if without := sum(ev.point is None for ev in problem.evs):
        return f"{counted(without, 'car has', 'cars have')} none"
    if len({ev.point for ev in problem.evs}) > MAX_POINTS:
        return f"it names more than {MAX_POINTS:,} points"
    if overlaps := list(shared_point_faults(problem, problem.minutes())):
        stays = counted(len(overlaps), "stay overlaps", "stays overlap")
        return f"{stays} another. When car {overlaps[0].ev!r} arrives, {overlaps[0].message}"
    return None


def check_points_exist(site: Site, evs: list[SiteEv]) -> None:
    known = {point.id for point in site.points or []}
    if unknown := list(dict.fromkeys(ev.point for ev in evs if ev.point not in known)):
        names = ", ".join(map(repr, unknown[:5])) + f" and {len(unknown) - 5:,} more" * (len(unknown) > 5)
        raise option_error(
            "site", f"has no point {names}, where the table has cars: add them, or take no column for point"
        )


def assign_longest_free_points(problem: SiteProblem) -> None:
    points, minutes = problem.site.points or [], problem.minutes()
    free_since = [(-NEVER, index) for index in range(len(points))]
    for (arrival, due), ev in sorted(zip(minutes, problem.evs, strict=True), key=lambda car: car[0]):
        since, index = free_since[0]
        if since > arrival and due > arrival:
            raise option_error("site", f"has {len(points):,} points, and all are taken when car {ev.id!r} arrives")
        ev.point = points[index].id
        heapq.heapreplace(free_since, (max(since, due), index))


def rotated_points(site: Site, evs: list[SiteEv]) -> list[Point]:
    """Return the cars' points in name order, with phases rotated, each rated for the highest current of its cars."""
    cars_at = defaultdict[str, list[SiteEv]](list)
    for ev in evs:
        cars_at[ev.point or ""].append(ev)
    points = []
    for index, name in enumerate(sorted(cars_at, key=natural_sort_key)):
        first = next((ev.line for ev in cars_at[name] if ev.line), index + 1)
        lines = [(first - 1 + phase) % site.lines + 1 for phase in range(site.lines)]
        points.append(
            Point(id=name, lines=lines, max_amps=max(ev.max_amps or DEFAULT_MAX_AMPS for ev in cars_at[name]))
        )
    return points


def natural_sort_key(name: str) -> str:
    """Return a sort key that puts p2 before p10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
