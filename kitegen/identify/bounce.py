"""A base that bounces faster than the kite can move, as a truck does.

The kite's acceleration is that of its figure, and fades toward higher frequencies. Whatever rises
above that in the angles' spectrum, and above their white noise, is not the kite's.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from kitegen.identify.track import despiked
from kitegen.interface import Array
from kitegen.logs.phase import Phase

_SEGMENT = 40.0  # s over which each spectrum is taken.
_SHORTEST = 15.0  # s. A phase has to be this long to show a bounce.
_LEAST_READINGS = 50
_MOST_SECONDS = 600.0  # s of a phase that the spectrum is taken from.
_SHORTEST_STEP = 0.02  # s. No base bounces too fast to be seen at this step.
_FIGURE_HARMONIC = 3.0  # The kite's own acceleration is greatest below this harmonic of its figure.
_STANDS_OUT = 8.0  # The power of a bounce, over what the kite and the white noise may have.
_LEAST_SIZE = 1e-3  # rad. A smaller tilt does not matter.


class Bounce(NamedTuple):
    size: float  # rad: the standard deviation of the tilt about each axis.
    period: float  # s
    frequencies: Array  # Hz
    share: Array  # How much of the angles is the base's, at each frequency.

    def removed_from(self, phase: Phase) -> Phase:
        """The phase as a still base would have logged it. White noise is left as it is."""
        time = np.arange(phase.time[0], phase.time[-1] + phase.step / 2, phase.step)
        frequencies = np.arange(1, len(time) - 1) / (2 * (len(time) - 1) * phase.step)
        if not len(frequencies):
            return phase
        share = np.interp(frequencies, self.frequencies, self.share, right=0)
        calm = {}
        for name, angle in (("theta", phase.theta), ("phi", phase.phi)):
            # A sine series continues the angle past the phase's ends with no jump in its slope.
            even = np.interp(time, phase.time, despiked(phase.time, angle))
            inner = (even - np.linspace(even[0], even[-1], len(even)))[1:-1]
            tilt = np.r_[0, fft.idst(share * fft.dst(inner, 1), 1), 0]
            calm[name] = angle - np.interp(phase.time, time, tilt)
        return dataclasses.replace(phase, theta=calm["theta"], phi=calm["phi"])


def find_bounce(phases: Sequence[Phase], white_noise: float) -> Bounce | None:
    """`white_noise` is the standard deviation of a reading, in rad."""
    phase = max(phases, key=lambda phase: phase.duration)
    phase = phase[phase.time <= phase.time[0] + _MOST_SECONDS]
    # The steps of readings that are held would look like a bounce at the sensor's rate.
    phase = phase[np.r_[True, (np.diff(phase.theta) != 0) | (np.diff(phase.phi) != 0)]]
    if phase.duration < _SHORTEST or len(phase) < _LEAST_READINGS:
        return None
    step = phase.duration / (len(phase) - 1)
    phase = phase.interpolated(step)
    elevation = float(np.median(phase.theta))
    upward, sideways = (despiked(phase.time, angle) for angle in (phase.theta, phase.phi))
    sideways = math.cos(elevation) * sideways
    length = min(len(phase), round(_SEGMENT / step))
    # The median over the segments leaves out what happens only once, such as a jump of a GPS.
    frequencies, powers = signal.welch(
        np.array([upward, sideways]), 1 / step, nperseg=length, detrend="linear", average="median"
    )
    seen = frequencies <= 1 / (2 * _SHORTEST_STEP)
    frequencies, powers = frequencies[seen], powers[:, seen]
    figure = 1 + int(np.argmax((powers[1] * frequencies)[1:]))
    # Averaged over two of the figure's harmonics, the spectrum has no gaps between them.
    power = ndimage.uniform_filter1d(powers.sum(axis=0), 2 * figure + 1, mode="nearest")
    first = round(_FIGURE_HARMONIC * figure)
    if first >= len(frequencies):
        return None
    own = power.copy()
    own[first:] = np.minimum.accumulate((power * frequencies**4)[first:]) / frequencies[first:] ** 4
    own += 4 * white_noise**2 * step  # Of two angles, at positive frequencies only.
    stretches, _ = ndimage.label(power > 2 * own)
    is_base = np.isin(stretches, stretches[power > _STANDS_OUT * own])
    share = np.where(is_base, 1 - own / np.maximum(power, own), 0.0)
    of_base = share * powers.sum(axis=0) * frequencies[1]
    # A pitch shows in full, and a roll by the sine of the elevation.
    size = math.sqrt(of_base.sum() / (1 + math.sin(elevation) ** 2))
    if size < max(_LEAST_SIZE, white_noise):
        return None
    return Bounce(size, float(of_base.sum() / (of_base @ frequencies)), frequencies, share)
