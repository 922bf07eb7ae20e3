"""Stretches of a log in which the turns do not follow the steering as they do elsewhere.

A channel that dies, a clock that jumps or a line that snags would spoil the fit of all the rest.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from kitegen.identify import figures
from kitegen.identify.quality import Fit
from kitegen.identify.track import Track

_SHORTEST_WINDOW = 5.0  # s. Errors are averaged over a figure, or over this time if that is longer.
_LEAST_WINDOWS = 3  # A shorter log has no rest to compare a stretch with.
_TYPICAL = 1 / 3  # The quantile of the windows' errors that stands for the sound part of the log.
# A window disagrees if its squared error is this many times the typical one, and also this share
# of the turn rate's variance.
_FAR_WORSE, _GROSS = 5.0, 0.1
_MOST_LEFT_OUT = 0.6  # Beyond this share, it is the log as a whole that does not fit.
_STILL = 0.05  # Steering that varies by less than this share of the log's stands still.
_OTHER_GAIN = 0.25  # A gain that differs by this share is named as the cause,
_FOLLOWS = 0.8  # if the turns correlate this well with the modelled ones.
_MOST_NAMED = 4


def disagreeing(track: Track, turn: Fit, judged: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which samples lie in such a stretch. Errors count at the `judged` ones, fitted or not."""
    width = round(max(figures.period(track) or 0.0, _SHORTEST_WINDOW) / track.step)
    nowhere = np.zeros(len(track), bool)
    if judged.sum() < _LEAST_WINDOWS * width:
        return nowhere
    squares = np.where(judged, turn.measured - turn.modelled, 0.0) ** 2
    counted = ndimage.uniform_filter1d(judged.astype(float), width)
    errors = ndimage.uniform_filter1d(squares, width) / np.maximum(counted, 1 / width)
    typical = np.quantile(errors[judged], _TYPICAL)
    is_bad = errors > max(_FAR_WORSE * typical, _GROSS * np.var(turn.measured[judged]))
    # What lasts less than a window is a glitch, and a sound spell that short is luck.
    is_bad = _spread(~_spread(~is_bad, width), width)
    is_bad = ~_spread(~_spread(is_bad, width), width)
    return is_bad if is_bad[judged].mean() <= _MOST_LEFT_OUT else nowhere


def described(track: Track, turn: Fit, is_bad: NDArray[np.bool_]) -> list[str]:
    """A warning for each of the longest stretches. `track` has them as usable."""
    phase = np.cumsum(track.elapsed == 0)
    rows = np.flatnonzero(is_bad & track.usable)
    label = ndimage.label(is_bad)[0]
    ends = np.flatnonzero(np.diff(label[rows]) | np.diff(phase[rows])) + 1
    stretches = sorted(np.split(rows, ends) if len(rows) else [], key=len, reverse=True)
    warnings = []
    for stretch in sorted(stretches[:_MOST_NAMED], key=lambda stretch: stretch[0]):
        start, end = track.logged_time[stretch[[0, -1]]]
        where = f" in phase {phase[stretch[0]]}" if phase[-1] > 1 else ""
        warnings.append(
            f"from {start:.0f} to {end:.0f} s{where} {_cause(track, turn, stretch)}, so that "
            "stretch is left out of the fit"
        )
    if further := stretches[_MOST_NAMED:]:
        seconds = sum(map(len, further)) * track.step
        warnings.append(f"so are {len(further)} shorter stretches, of {seconds:.0f} s in all")
    return warnings


def _spread(mask: NDArray[np.bool_], width: int) -> NDArray[np.bool_]:
    return ndimage.maximum_filter1d(mask, width | 1)


def _cause(track: Track, turn: Fit, stretch: NDArray[np.intp]) -> str:
    core = stretch[len(stretch) // 4 : len(stretch) - len(stretch) // 4]  # Its ends are blurred.
    if track.steering[core].std() < _STILL * track.steering[turn.used].std():
        return "the kite turns while the logged steering stands still"
    (variance, shared), (_, measured) = np.cov(turn.modelled[core], turn.measured[core], bias=True)
    if shared**2 > _FOLLOWS**2 * variance * measured and abs(shared / variance - 1) > _OTHER_GAIN:
        return f"the steering has {shared / variance:.2g} times the effect that it has elsewhere"
    return "the turns do not follow the steering as they do elsewhere"
