"""A station's schedule as an SVG or PNG picture."""

from datetime import datetime
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from chargeplan.app.drawing.canvas import CHARGING, INK, LATE, WAITING, PictureForm, draw_ceiling, place, render
from chargeplan.app.drawing.rows import LABELLED_EVS
from chargeplan.app.drawing.text import shortened
from chargeplan.app.drawing.timeline import Bar, Timeline

LINE_STYLES = (("#0b5ea8", "-"), ("#c77700", "--"), (INK, ":"), ("#00866b", "-."))
PANEL_POINTS = 130


def picture(timeline: Timeline, title: str, form: PictureForm) -> bytes:
    def draw(panels: list[Axes]) -> list[Line2D]:
        *lines, loads, imbalance = panels
        for line, axes in enumerate(lines, start=1):
            draw_line(axes, line, [bar for bar in timeline.evs if bar.line == line], len(timeline.evs) <= LABELLED_EVS)
        draw_loads(loads, imbalance, timeline)
        return [
            Line2D([], [], color=WAITING, linewidth=1, label="waiting"),
            Line2D([], [], color=CHARGING, linewidth=6, label="charging"),
            Line2D([], [], color=LATE, linewidth=6, label="charging late"),
            Line2D([], [], color=INK, marker="|", linestyle="", label="due"),
        ]

    is_dated = bool(timeline.evs) and isinstance(timeline.evs[0].arrival, datetime)
    return render(draw, [1.9] * timeline.lines + [1.6, 1.1], title, is_dated, form)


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
        axes.annotate(
            shortened(bar.id, 40), spot, (2, 0), textcoords="offset points", va="center", fontsize=7, bbox=box
        )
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
        draw_ceiling(axes, f"{name} = {most}", most)
        axes.set(ylabel=label, ylim=(0, 1.3 * most))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    if timeline.lines <= len(LINE_STYLES):
        loads.legend(ncols=timeline.lines, frameon=False, loc="upper left", borderpad=0)
