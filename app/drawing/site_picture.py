"""A site's plan as an SVG or PNG picture."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from chargeplan.app.drawing.canvas import CHARGING, INK, LATE, WAITING, PictureForm, draw_ceiling, place, render
from chargeplan.app.drawing.rows import LABELLED_EVS
from chargeplan.app.drawing.site_timeline import CircuitLoad, Curve, GridPower, LineLoad, SiteBar, SiteTimeline
from chargeplan.app.drawing.text import shortened

BUILDING, SHORT, HEADROOM, CONFLICT = "#c9d0d8", "#d9662f", "#9fd3bf", "#fbe0d5"
SUN = "#d9a400"
CAR_COLORS = {"charging": CHARGING, "leaves short": SHORT, "fixed": INK}
DRAWN_CIRCUITS = 8  # only those with the least headroom are drawn
ROW_SHARE = 0.85  # the share of a row's height that the highest current fills


def site_picture(timeline: SiteTimeline, form: PictureForm) -> bytes:
    rows = max((bar.row for bar in timeline.evs), default=0) + 1
    panels: list[tuple[float, Callable[[Axes], None]]] = [
        (min(5, max(1.2, 0.22 * rows)), partial(draw_cars, timeline.evs, rows)),
        *([(1.8, partial(draw_grid, timeline.grid, timeline.now is not None))] if timeline.grid else []),
        *((1.1, partial(draw_line, load)) for load in timeline.lines),
    ]
    if timeline.power_kw and timeline.max_kw:
        panels.append((0.9, partial(draw_power, timeline.power_kw, timeline.max_kw)))
    panels += [(0.6, partial(draw_headroom, circuit)) for circuit in timeline.circuits[:DRAWN_CIRCUITS]]
    if timeline.imbalance_amps:
        panels.append((0.9, partial(draw_imbalance, timeline.imbalance_amps, timeline.max_imbalance_amps)))
    if timeline.price:
        panels.append((0.9, partial(draw_price, timeline.price)))

    def draw(all_axes: list[Axes]) -> list[Artist]:
        for axes, (_, draw_panel) in zip(all_axes, panels, strict=True):
            draw_panel(axes)
            for conflict in timeline.conflicts:
                axes.axvspan(place(conflict.start), place(conflict.end), color=CONFLICT, zorder=0)
        for axes in all_axes[1:]:
            axes.yaxis.set_major_locator(MaxNLocator(3))
        all_axes[0].set_xlim(place(timeline.start), place(timeline.end))
        kinds = {kind_of(bar) for bar in timeline.evs} | {"charging"}
        return [
            Line2D([], [], color=WAITING, linewidth=1, label="parked"),
            *(Patch(color=color, label=kind) for kind, color in CAR_COLORS.items() if kind in kinds),
            *[Patch(color=BUILDING, label="building")] * any(any(line.building.values) for line in timeline.lines),
        ]

    is_dated = isinstance(timeline.start, datetime)
    return render(draw, [inches for inches, _ in panels], title_of(timeline.evs), is_dated, form)


def title_of(bars: list[SiteBar]) -> str:
    missing = [bar.shortfall_kwh for bar in bars if bar.shortfall_kwh]
    return f"{len(missing):,} of {len(bars):,} cars short, by {sum(missing):,.1f} kWh in all"


def kind_of(bar: SiteBar) -> str:
    return "fixed" if bar.is_fixed else "leaves short" if bar.shortfall_kwh else "charging"


def points(curve: Curve) -> tuple[list[float], NDArray[np.float64]]:
    """Return a curve's x and y coordinates."""
    return [place(time) for time in curve.times], np.array(curve.values, np.float64)


def draw_cars(bars: list[SiteBar], rows: int, axes: Axes) -> None:
    """Draw each period as a box as high as its current. Boxes of one colour share a path, to keep the SVG small."""
    most = max((period.amps for bar in bars for period in bar.periods), default=16)
    for is_short, color in ((False, WAITING), (True, SHORT)):
        own = [bar for bar in bars if bool(bar.shortfall_kwh) == is_short]
        stays = [x for bar in own for x in (place(bar.arrival), place(bar.due), np.nan)]
        axes.plot(stays, [bar.row for bar in own for _ in range(3)], color=color, linewidth=min(0.8, 40 / rows))
    for kind, color in CAR_COLORS.items():
        boxes = [
            (place(period.start), place(period.end), bar.row, bar.row - ROW_SHARE * period.amps / most)
            for bar in bars
            if kind_of(bar) == kind
            for period in bar.periods
        ]
        if boxes:
            corners = np.array(boxes)[:, [[0, 2], [0, 3], [1, 3], [1, 2]]]
            axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), color=color, linewidth=0))
    named = bars if len(bars) <= LABELLED_EVS else []
    axes.set_yticks([bar.row - ROW_SHARE / 2 for bar in named], [shortened(bar.id, 24) for bar in named], fontsize=7)
    axes.tick_params(axis="y", length=0)
    axes.set(ylabel=f"Cars, up to {most} A", ylim=(rows - 0.7, -1))


def draw_line(load: LineLoad, axes: Axes) -> None:
    times, total = points(load.total)
    axes.fill_between(times, total, step="post", color=CHARGING, linewidth=0)
    axes.fill_between(*points(load.building), step="post", color=BUILDING, linewidth=0)
    draw_ceiling(axes, f"fuse {load.max_amps:g} A", load.max_amps)
    if load.limit:
        draw_limit(load.limit, axes)
    axes.set(ylabel=f"Line {load.line}, A", ylim=(0, 1.25 * max(1, load.max_amps, total.max())))


def draw_grid(grid: GridPower, is_live: bool, axes: Axes) -> None:
    """Draw the chargers as a band between the site's power without them and with them."""
    times, total = points(grid.total)
    own_times, without = points(grid.without_chargers)
    all_times = np.union1d(times, own_times)
    top, bottom = (
        values[np.searchsorted(at, all_times, "right") - 1] for at, values in ((times, total), (own_times, without))
    )
    axes.fill_between(own_times, without, step="post", color=BUILDING, linewidth=0)
    axes.fill_between(all_times, bottom, top, step="post", color=CHARGING, linewidth=0)
    axes.axhline(0, color=INK, linewidth=0.5)
    if grid.solar:
        axes.step(*points(grid.solar), where="post", color=SUN, linewidth=1.2, label="solar")
    if grid.peak:
        axes.step(
            *points(grid.peak), "--", where="post", color=LATE, linewidth=1.2, label="aim" if is_live else "billed peak"
        )
    if grid.solar or grid.peak:
        axes.legend(frameon=False, loc="upper left", borderpad=0, borderaxespad=0.1, ncols=2)
    low, high = axes.get_ylim()
    axes.set(ylabel="Grid, kW", ylim=(low if without.min() < 0 else 0, high + 0.2 * (high - low)))


def draw_limit(limit: Curve, axes: Axes) -> None:
    axes.step(*points(limit), "--", where="post", color=LATE, linewidth=1.2, label="limit")
    axes.legend(frameon=False, loc="upper left", borderpad=0, borderaxespad=0.1)


def draw_power(power: Curve, limit: Curve, axes: Axes) -> None:
    axes.fill_between(*points(power), step="post", color=CHARGING, linewidth=0)
    draw_limit(limit, axes)
    axes.set(ylabel="Chargers, kW", ylim=(0, 1.25 * axes.get_ylim()[1]))


def draw_headroom(circuit: CircuitLoad, axes: Axes) -> None:
    times, amps = points(circuit.headroom)
    axes.fill_between(times, amps, step="post", color=HEADROOM, linewidth=0)
    axes.set_title(f"Headroom of {shortened(circuit.id, 60)}", loc="left", fontsize=8, pad=2)
    axes.set(ylabel="A", ylim=(min(0, amps.min()), 1.1 * max(1, amps.max())))


def draw_imbalance(imbalance: Curve, cap: float | None, axes: Axes) -> None:
    times, amps = points(imbalance)
    axes.fill_between(times, amps, step="post", color=WAITING, linewidth=0)
    if cap is not None:
        draw_ceiling(axes, f"cap {cap:g} A", cap)
    axes.set(ylabel="Imbalance, A", ylim=(0, 1.35 * max(1, cap or 0, amps.max())))


def draw_price(price: Curve, axes: Axes) -> None:
    axes.step(*points(price), where="post", color=INK, linewidth=1)
    axes.set(ylabel="Price a kWh")
