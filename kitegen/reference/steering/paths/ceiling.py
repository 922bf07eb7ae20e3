"""The highest centre at which the kite can fly a figure of eight.

The higher a kite is, the slower it flies and the more the wind carries it down, so the more of each
figure it has to spend climbing. Up-loops do that by swinging the heading less, until they no longer
cross themselves. Down-loops do it by swinging more. A heavy kite stalls before that.
"""

import math
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.kinematic import WARY_SPEED
from kitegen.contract.constants.steering import (
    HEADING_SLACK,
    LEAST_AMPLITUDE,
    LOWEST_CEILING,
    MOST_AMPLITUDE,
    SPEED_SLOPE_STEP,
)
from kitegen.interface import Array
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.path import Figure


@dataclass(frozen=True)
class Ceiling:
    """Mean elevations, in rad."""

    on_request: float  # Of a figure that keeps the heading limit, and clear of a stall.
    utmost: float  # Of one that a floor pushes up, since a floor counts for more than those.


def ceiling_of(model: SteeringModel, figure: Figure, jacobian: Array, residual: Array) -> Ceiling:
    """Linearised along a pass round the figure, from the equations that close it."""
    problem = model.problem
    if problem.figure.centre_heading == 0:
        amplitudes: tuple[float, float] = LEAST_AMPLITUDE, LEAST_AMPLITUDE
    else:
        amplitudes = problem.guidance.heading_limit - HEADING_SLACK, MOST_AMPLITUDE
    within_limit, utmost = (_closing_at(figure, jacobian, residual, x) for x in amplitudes)
    on_request = min(within_limit, _stalling_at(model, figure))
    # From far below, the linearised ceiling can lie beyond the zenith, where no pass holds.
    utmost = min(utmost, float(figure.centre[0] + math.pi / 2) / 2)
    return Ceiling(max(on_request, LOWEST_CEILING), max(utmost, LOWEST_CEILING))


def _closing_at(figure: Figure, jacobian: Array, residual: Array, amplitude: float) -> float:
    """The mean elevation at which a figure of this amplitude neither climbs nor sinks."""
    # The height that a figure gains, and its mean elevation. Each depends on the first elevation,
    # at 0, and on the amplitude, at -2.
    climb, mean = jacobian[[0, -2]]
    if not climb[0] < 0:
        return math.inf  # The kite climbs no worse higher up.
    swing = amplitude - figure.amplitude
    rise = -(residual[0] + climb[-2] * swing) / climb[0]
    return float(figure.centre[0] + residual[-2] + mean[0] * rise + mean[-2] * swing)


def _stalling_at(model: SteeringModel, figure: Figure) -> float:
    """The mean elevation at which the kite nears a stall at the figure's start, its side."""

    def speed(drop: float) -> float:
        theta, *others = figure.points[0]
        point = np.array([theta - drop, *others, figure.offset, 0])
        return model.turning(figure.conditions, point, Disturbance())[2]

    here = speed(0)
    slope = (speed(SPEED_SLOPE_STEP) - here) / SPEED_SLOPE_STEP
    spare = here - WARY_SPEED * model.stall_speed
    return float(figure.centre[0] + spare / slope) if slope > 0 else math.inf
