"""A first guess at the parameter that scales a spec's own turn law.

A large wing turns a hundred times more gently than a small kite, and either may turn the other
way. From the wrong size or sign, the filter loses the kite and a search finds nothing.
"""

import dataclasses
import math

import numpy as np

from kitegen.identify.filtering import start
from kitegen.identify.filtering.kalman import Readings
from kitegen.identify.filtering.log_filter import LogFilter
from kitegen.identify.filtering.scoring import Unknown
from kitegen.interface import Array

_PROBE = 0.1  # Of the actuator's travel.


def rescaled(
    log: LogFilter,
    unknowns: list[Unknown],
    values: dict[str, float],
    readings: Readings,
    wanted: float,
) -> Unknown | None:
    """That parameter, about the value at which the steering's gain is `wanted`.

    None if the gain is proportional to no parameter, or its bounds forbid the sign.
    """
    used = start.brisk(log.samples.track) & log.samples.seen
    if not (log.problem.has_own_turn_law and used.any()):
        return None

    def gain(states: Array, changes: dict[str, float]) -> float:
        given, probe = log.given(values | changes)[used], _PROBE * (log.problem.steering.limit or 1)
        left, right = (
            log.kalman.turn_rates(states[used], np.c_[np.full(len(given), felt), given[:, 1:]])
            for felt in (-probe, probe)
        )
        return float(np.mean(right - left)) / (2 * probe)

    states = log.first_states()
    stated = gain(states, {})
    for unknown in unknowns:
        name, usual = unknown.name, unknown.usual
        if stated and math.isclose(gain(states, {name: usual / 2}), stated / 2, rel_tol=1e-6):
            states = log.run(values | {name: 0.0} | log.noises.unsteered(), readings).states
            value = usual * wanted / (gain(states, {}) or math.nan)
            value = float(np.clip(value, unknown.lower, unknown.upper))
            if value * usual * wanted * stated > 0:
                size = abs(value)
                return dataclasses.replace(unknown, usual=value, spread=size, scale=size / 2)
    return None
