"""What the pictures of stations and sites share: colours, panels over one time axis, and the file."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from chargeplan.solver.inputs.times import EPOCH, Moment

PictureForm = Literal["svg", "png"]

# They differ in lightness and in shape, so the picture needs no colour vision.
WAITING, CHARGING, LATE, INK = "#8a94a0", "#74b3e3", "#a32c00", "#1c2530"
SETTINGS = {"svg.fonttype": "none", "text.parse_math": False, "font.size": 9, "svg.hashsalt": "chargeplan"}
# Matplotlib's settings and fonts are shared by all threads.
DRAWING = threading.Lock()


def render(
    draw: Callable[[list[Axes]], Sequence[Artist]], inches: list[float], title: str, is_dated: bool, form: PictureForm
) -> bytes:
    """Return the picture's file. `draw` fills panels that are `inches` high, and returns the legend's entries."""
    with DRAWING, matplotlib.rc_context(SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, sum(inches) + 0.9), layout="constrained")
        panels = list(figure.subplots(len(inches), 1, sharex=True, height_ratios=inches))
        key = draw(panels)
        if is_dated:
            panels[-1].xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
            panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        else:
            panels[-1].set_xlabel("minutes")
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="x", alpha=0.25)
        panels[0].set_title(title, loc="left", fontweight="bold")
        legend = {"frameon": False, "loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "columnspacing": 1}
        panels[0].legend(handles=key, ncols=len(key), **legend)
        drawn = io.BytesIO()
        figure.savefig(drawn, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return drawn.getvalue()


def place(time: Moment) -> float:
    """Return a time's x coordinate: plain minutes, or Matplotlib's days since 1970 by the local wall clock."""
    return (time.replace(tzinfo=UTC) - EPOCH) / timedelta(days=1) if isinstance(time, datetime) else time


def draw_ceiling(axes: Axes, text: str, most: float) -> None:
    axes.axhline(most, color=LATE, linewidth=0.8)
    axes.annotate(text, (1, most), xycoords=("axes fraction", "data"), ha="right", va="bottom", color=LATE)
