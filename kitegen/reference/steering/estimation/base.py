"""A base that rocks adds its tilt to the line angles.

Where sensors read that tilt, the angles are turned back by it. A tilt that is not read is a part of
the filter: a damped swing about each level axis, which the kite's own motion does not follow.
"""

import dataclasses
import math

import numpy as np

from kitegen.contract.constants.steering import BASE_DAMPING, BASE_SWING
from kitegen.contract.filter import BASE_COMPONENTS
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.common.screen import Sample


def levelled(theta: float, phi: float, roll: float, pitch: float) -> tuple[float, float]:
    """The line angles as a level base would read them. The azimuth keeps its whole turns."""
    x, y, z = math.cos(theta) * math.cos(phi), math.cos(theta) * math.sin(phi), math.sin(theta)
    y, z = math.cos(roll) * y + math.sin(roll) * z, math.cos(roll) * z - math.sin(roll) * y
    x, z = math.cos(pitch) * x + math.sin(pitch) * z, math.cos(pitch) * z - math.sin(pitch) * x
    return math.atan2(z, math.hypot(x, y)), unwrap(math.atan2(y, x), phi)


def lever(angle: int, theta: float) -> float:
    """How much of its tilt shows in line angle 0 or 1. Near the zenith it moves the azimuth far."""
    return math.tan(theta) if angle else 1.0


class Base:
    """Of a base that stands still, each array is empty."""

    def __init__(self, problem: Problem) -> None:
        stated, names = problem.estimator, [signal.name for signal in problem.signals]
        self.spread, self._tilt = stated.base_motion, [names.index(x) for x in stated.base_tilt]
        axes = BASE_COMPONENTS // 2 if self.spread else 0
        self.swing = np.zeros(2 * axes)  # rad: the filter's components
        turn = math.tau * problem.sample_time / stated.base_period if self.spread else 0.0
        # A semi-implicit Euler step, which does not feed the swing.
        rate = np.array([-turn, 1 - 2 * BASE_DAMPING * turn])
        self.transition = np.kron(np.eye(axes), [turn * rate + (1, 0), rate])
        # This variance in a second keeps the tilt's standard deviation at the stated one.
        noise = 4 * BASE_DAMPING * turn / problem.sample_time * self.spread**2
        self.noise = np.tile([0, noise], axes)

    def slopes(self, angle: int, theta: float) -> Array:
        """Of a line angle's reading, by the swing."""
        return lever(angle, theta) * (np.arange(len(self.swing)) == 2 * angle)

    def unseen_rise(self, signals: tuple[float, ...]) -> float:
        """The screen sees the angles as they are read, and must not take the tilt for a drift."""
        return BASE_SWING * self.spread + 2 * sum(abs(signals[i]) for i in self._tilt)

    def level(self, sample: Sample, signals: tuple[float, ...]) -> Sample:
        if not (self._tilt and sample.live):
            return sample
        read = levelled(*sample.read, *(signals[i] for i in self._tilt))
        live = {angle: read[angle] for angle in sample.live}
        return dataclasses.replace(sample, read=read, angles=sample.angles and read, live=live)
