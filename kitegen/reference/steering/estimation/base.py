"""A base that rocks adds its tilt to the line angles.

Where sensors read that tilt, the angles are turned back by it. A tilt that is not read is a part of
the filter: a damped swing about each level axis, which the kite's own motion does not follow.
A base that heaves slackens the line of a kite aloft, and the line's sag counts as such a tilt.
"""

import dataclasses
import math

import numpy as np

from kitegen.contract.constants.kinematic import MOST_SAG, SAG_PER_HEAVE, SWINGING_SAG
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
        axes = BASE_COMPONENTS // 2 if stated.base_period else 0
        self._heave = 0.0 if problem.has_own_turn_law else stated.base_heave
        self.swing = np.zeros(2 * axes)  # rad: the filter's components
        turn = math.tau * problem.sample_time / stated.base_period if axes else 0.0
        # A semi-implicit Euler step, which does not feed the swing.
        rate = np.array([-turn, 1 - 2 * BASE_DAMPING * turn])
        self.transition = np.kron(np.eye(axes), [turn * rate + (1, 0), rate])
        self._fading = 4 * BASE_DAMPING * turn / problem.sample_time

    def sag(self, wind: float) -> float:
        """The standard deviation in rad by which the line's sag swings the read elevation aloft."""
        return min(SAG_PER_HEAVE * self._heave / wind, MOST_SAG) if wind > 0 else 0.0

    def noise(self, sag: float) -> Array:
        """This variance in a second keeps the tilt's standard deviation at the stated one."""
        variance = self.spread**2 + (SWINGING_SAG * sag) ** 2
        return np.resize([0, self._fading * variance], len(self.swing))

    def slopes(self, angle: int, theta: float) -> Array:
        """Of a line angle's reading, by the swing."""
        return lever(angle, theta) * (np.arange(len(self.swing)) == 2 * angle)

    def unseen_rise(self, signals: tuple[float, ...], sag: float) -> float:
        """The screen sees the angles as they are read, and must not take the tilt for a drift."""
        return BASE_SWING * (self.spread + sag) + 2 * sum(abs(signals[i]) for i in self._tilt)

    def level(self, sample: Sample, signals: tuple[float, ...]) -> Sample:
        if not (self._tilt and sample.live):
            return sample
        read = levelled(*sample.read, *(signals[i] for i in self._tilt))
        live = {angle: read[angle] for angle in sample.live}
        return dataclasses.replace(sample, read=read, angles=sample.angles and read, live=live)
