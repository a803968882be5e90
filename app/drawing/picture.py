"""A schedule as an SVG or PNG picture."""

import io
import threading
import warnings
from datetime import UTC, datetime, timedelta
from itertools import cycle
from typing import Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from app.drawing.text import visible
from app.drawing.timeline import Bar, Timeline
from solver.inputs.times import EPOCH, Moment

# They differ in lightness and in shape, so the picture needs no colour vision.
WAITING, CHARGING, LATE, INK = "#8a94a0", "#74b3e3", "#a32c00", "#1c2530"
LINE_STYLES = (("#0b5ea8", "-"), ("#c77700", "--"), ("#1c2530", ":"), ("#00866b", "-."))
LABELLED_EVS = 40
PANEL_POINTS = 130
# Matplotlib's settings and fonts are shared by all threads.
DRAWING = threading.Lock()


def picture(timeline: Timeline, title: str, form: Literal["svg", "png"]) -> bytes:
    settings = {"svg.fonttype": "none", "text.parse_math": False, "font.size": 9, "svg.hashsalt": "chargeplan"}
    with DRAWING, matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, 1.9 * timeline.lines + 3.6), layout="constrained")
        heights = [1.9] * timeline.lines + [1.6, 1.1]
        *panels, loads, imbalance = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
        for line, axes in enumerate(panels, start=1):
            draw_line(axes, line, [bar for bar in timeline.evs if bar.line == line], len(timeline.evs) <= LABELLED_EVS)
        draw_loads(loads, imbalance, timeline)
        if timeline.evs and isinstance(timeline.evs[0].arrival, datetime):
            imbalance.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
            imbalance.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        else:
            imbalance.set_xlabel("minutes")
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="x", alpha=0.25)
        key = [
            Line2D([], [], color=WAITING, linewidth=1, label="waiting"),
            Line2D([], [], color=CHARGING, linewidth=6, label="charging"),
            Line2D([], [], color=LATE, linewidth=6, label="charging late"),
            Line2D([], [], color=INK, marker="|", linestyle="", label="due"),
        ]
        panels[0].set_title(title, loc="left", fontweight="bold")
        panels[0].legend(handles=key, ncols=4, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
        drawn = io.BytesIO()
        figure.savefig(drawn, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return drawn.getvalue()


def place(time: Moment) -> float:
    """Along the axis, by the station's own wall clock. Matplotlib counts days from 1970."""
    return (time.replace(tzinfo=UTC) - EPOCH) / timedelta(days=1) if isinstance(time, datetime) else time


def draw_line(axes: Axes, line: int, bars: list[Bar], labelled: bool) -> None:
    rows = max((bar.row for bar in bars), default=0) + 1
    thickness = min(12, max(0.6, 0.75 * PANEL_POINTS / rows))
    waits = [(bar.row, place(bar.arrival), place(bar.periods[-1].start)) for bar in bars]
    charges = [(bar.row, place(p.start), place(p.end), place(bar.due)) for bar in bars for p in bar.periods]
    late = [(row, max(start, due), end) for row, start, end, due in charges if end > due]
    for stretches, color, width in (
        (waits, WAITING, min(1, thickness / 3)),
        (charges, CHARGING, thickness),
        (late, LATE, thickness),
    ):
        # One path with gaps: a path for each car would make a large schedule's SVG many times larger.
        xs = [x for _, start, end, *_ in stretches for x in (start, end, float("nan"))]
        axes.plot(
            xs, [row for row, *_ in stretches for _ in range(3)], color=color, linewidth=width, solid_capstyle="butt"
        )
    axes.plot([place(bar.due) for bar in bars], [bar.row for bar in bars], "|", color=INK, markersize=thickness + 1.5)
    for bar in bars if labelled else []:
        spot = place(bar.periods[0].start), bar.row
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
        axes.annotate(visible(bar.id)[:40], spot, (2, 0), textcoords="offset points", va="center", fontsize=7, bbox=box)
    axes.set(ylabel=f"Line {line}", yticks=[], ylim=(rows - 0.3, -0.7))


def draw_loads(loads: Axes, imbalance: Axes, timeline: Timeline) -> None:
    times, steps = [place(step.time) for step in timeline.steps], timeline.steps
    for index, (color, style) in zip(range(timeline.lines), cycle(LINE_STYLES)):
        loads.step(
            times,
            [step.loads[index] for step in steps],
            style,
            where="post",
            color=color,
            linewidth=1.2,
            label=f"line {index + 1}",
        )
        if any(step.caps[index] < timeline.max_active for step in steps):
            caps = [step.caps[index] for step in steps]
            loads.fill_between(times, caps, timeline.max_active, step="post", color=color, alpha=0.12, linewidth=0)
    imbalance.fill_between(
        times, [max(step.loads) - min(step.loads) for step in steps], step="post", color=WAITING, linewidth=0
    )
    for axes, label, name, most in (
        (loads, "Cars charging", "N", timeline.max_active),
        (imbalance, "Imbalance", "K", timeline.spread),
    ):
        axes.axhline(most, color=LATE, linewidth=0.8)
        axes.annotate(
            f"{name} = {most}", (1, most), xycoords=("axes fraction", "data"), ha="right", va="bottom", color=LATE
        )
        axes.set(ylabel=label, ylim=(0, 1.3 * most))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    if timeline.lines <= len(LINE_STYLES):
        loads.legend(ncols=timeline.lines, frameon=False, loc="upper left", borderpad=0)
