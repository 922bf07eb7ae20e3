"""The paper's robust performance condition, evaluated exactly.

Time is measured in delays throughout: `loop_gain` is C0 K t_d, a frequency is omega t_d and a rate
limit is l_r t_d. With relative uncertainties, the analysis is then the same for every kite.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kitegen.errors import InputError
from kitegen.ir.problem import Tuning
from kitegen.phasor import phasor

Array = NDArray[np.float64]

# The analysis is in continuous time, which holds while C0 K T stays well below 1.
MAX_LOOP_GAIN_PER_SAMPLE = 0.5

_LOOP_GAINS = (1e-4, 1e3)  # The range searched. Only a nearly certain plant reaches its top.
_SCHEDULE_LENGTH = 16
_DIGITS = 5  # Results are rounded, so that generated files do not depend on the platform's libm.


class RequirementError(InputError):
    """No tracking gain can meet the requirement named by `argument`."""

    def __init__(self, argument: str, problem: str) -> None:
        super().__init__(f"{argument} {problem}")
        self.argument, self.problem = argument, problem


@dataclass(frozen=True)
class Requirements:
    gain_uncertainty: float  # dK / K
    delay_uncertainty: float  # dt_d / t_d
    heading_limit: float  # l_m, rad
    tracking_error: float  # l_e, rad

    def __post_init__(self) -> None:
        for argument, consequence in (
            ("gain_uncertainty", "the gain could vanish, and no controller is robustly stable"),
            ("delay_uncertainty", "the delay could be zero or negative"),
        ):
            value = getattr(self, argument)
            if not 0 <= value < 1:
                reason = f": otherwise {consequence}" if value >= 1 else ""
                raise RequirementError(
                    argument, f"must be at least 0 and below 1, not {value:g}{reason}"
                )
        if not 0 < self.heading_limit < math.inf:
            raise RequirementError("heading_limit", f"must be positive, not {self.heading_limit:g}")
        if not 0 < self.tracking_error < self.heading_limit:
            raise RequirementError(
                "tracking_error",
                f"must be above 0 and below the heading limit of {self.heading_limit:g} rad, "
                f"not {self.tracking_error:g}",
            )


def uncertainty_weight(needs: Requirements, frequency: Array) -> Array:
    """W_m: the radius of the disc that holds every perturbed plant."""
    phase = np.minimum(needs.delay_uncertainty * frequency, math.pi)
    return np.abs((1 + needs.gain_uncertainty) * phasor(-phase) - 1)


def stability_measure(needs: Requirements, loop_gain: float, frequency: Array) -> Array:
    """|T0 W_m|. The loop is robustly stable if this is below 1 at every frequency."""
    return uncertainty_weight(needs, frequency) * loop_gain / np.hypot(frequency, loop_gain)


def worst_sensitivity(needs: Requirements, loop_gain: float, frequency: Array) -> Array:
    """The largest gain from the command to the shifted error, over all perturbed plants.

    S = (p + q Delta) / (1 + c Delta) maps the unit disc to a disc: add its centre and radius.
    """
    nominal = loop_gain / (1j * frequency + loop_gain)
    delay = phasor(-frequency)
    spread = nominal * uncertainty_weight(needs, frequency)
    p, q, c = 1 - nominal, spread * (delay - 1), spread * delay
    return (np.abs(p - q * np.conj(c)) + np.abs(q - p * c)) / (1 - np.abs(c) ** 2)


def rate_limit(needs: Requirements, loop_gain: float) -> float:
    """The largest l_r t_d that keeps the error below l_e; 0 if the loop is not robustly stable."""
    # Far below the loop's bandwidth S vanishes. Far above it S is 1, and the bound only grows.
    lowest = 0.01 * min(loop_gain, 1) * needs.tracking_error / needs.heading_limit
    frequency = np.geomspace(lowest, 100 * max(loop_gain, 1), 6000)
    if stability_measure(needs, loop_gain, frequency).max() >= 1:
        return 0.0
    for _ in range(3):  # Zoom in on the frequency that binds.
        worst = worst_sensitivity(needs, loop_gain, frequency)
        binding = needs.heading_limit * worst >= needs.tracking_error
        bounds = np.where(binding, needs.tracking_error * frequency / worst, np.inf)
        least = int(bounds.argmin())
        frequency = np.linspace(*_neighbours(frequency, least), 201)
    return float(bounds[least])


@functools.cache
def best_loop_gain(needs: Requirements) -> float:
    """The C0 K t_d that allows the largest rate limit."""
    gains = np.geomspace(*_LOOP_GAINS, 57)
    for _ in range(6):
        limits = [rate_limit(needs, gain) for gain in gains]
        best = int(np.argmax(limits))
        if limits[best] == 0:
            raise RequirementError(
                "gain_uncertainty",
                f"of {needs.gain_uncertainty:g} leaves no robustly stable tracking gain",
            )
        gain = gains[best]
        gains = np.geomspace(*_neighbours(gains, best), 11)
    return _round_down(gain, _DIGITS - 1)


@functools.lru_cache(64)
def schedule(needs: Requirements, sample_time: float, shortest_delay: float) -> Tuning:
    """The tuning for every delay from `shortest_delay` (s) up."""
    best = best_loop_gain(needs)
    max_loop_gain = MAX_LOOP_GAIN_PER_SAMPLE / sample_time
    uncapped_delay = best / max_loop_gain
    delays = [shortest_delay]
    if shortest_delay < uncapped_delay:
        spaced = np.geomspace(shortest_delay, uncapped_delay, _SCHEDULE_LENGTH)
        inner = {_round_down(delay, _DIGITS) for delay in spaced[1:-1]}
        delays = sorted({shortest_delay, uncapped_delay, *(d for d in inner if d > shortest_delay)})
    limits = [rate_limit(needs, min(best, max_loop_gain * delay)) for delay in delays]
    return Tuning(
        best, max_loop_gain, tuple(delays), tuple(_round_down(limit, _DIGITS) for limit in limits)
    )


def _neighbours(grid: Array, index: int) -> tuple[float, float]:
    return grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]


def _round_down(value: float, digits: int) -> float:
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.floor(value / 10**exponent + 1e-9)}e{exponent}")
