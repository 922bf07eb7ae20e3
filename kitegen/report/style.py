"""The look that all plots share, and writing them out."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.errors import InputError
from kitegen.files import replacing
from kitegen.interface import Array

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, GREEN, SKY, RED, GREY = "#0072b2", "#009e73", "#56b4e9", "#d55e00", "#8a929b"

_BINS = 700  # About one for each pixel across a plot.
_NO_DATES: dict[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "savefig.dpi": 120,
    "svg.fonttype": "none",
    "svg.hashsalt": "kitegen",
    "text.usetex": False,
}


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _NO_DATES:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(_NO_DATES)}")


def drawn(draw: Callable[[], Figure]) -> Figure:
    """In this style, wherever it is shown later. Ticks take theirs when first drawn."""
    with mpl.rc_context(_STYLE):
        figure = draw()
        figure.draw_without_rendering()
    return figure


def save(draw: Callable[[], Figure], path: Path) -> None:
    check_format(path)
    with mpl.rc_context(_STYLE), replacing(path) as draft:
        draw().savefig(draft, metadata=_NO_DATES[path.suffix.lower()])


def inline_svg(draw: Callable[[], Figure]) -> str:
    """An <svg> element. Its ids are hashes of what they name, so several can share a page."""
    text = io.StringIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text with its own fonts, so a name may be in any script.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        draw().savefig(text, format="svg", metadata=metadata)
    return text.getvalue()[text.getvalue().index("<svg") :]


def legend(axes: Axes) -> None:
    """In a row above the axes, where it hides no data."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0, borderpad=0.2)


def trace(axes: Axes, time: Array, values: Array, **look: Any) -> None:
    """Plot a long signal by the extremes of each short stretch, so that no spike is lost."""
    size = max(len(time) // _BINS, 1)
    bins = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(bins))
    kept = np.unique(np.r_[0, starts + bins.argmin(1), starts + bins.argmax(1), len(time) - 1])
    axes.plot(time[kept], values[kept], **look)
