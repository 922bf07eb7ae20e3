"""The noise levels that a log asks of the controller's Kalman filter."""

import math
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import BASE_PERIODS, MAX_ANGLE_NOISE, MAX_BASE_HEAVE, MAX_BASE_MOTION
from kitegen.dsl.planning import SAMPLES_PER_SWING
from kitegen.reference.heading.identifier import FIT_LEAST_SIGNAL

if TYPE_CHECKING:
    from kitegen.identify.flight import Identification

_NOISIER = 1.5  # A log's noise replaces the spec's only if it is this many times as large.
# The model's relative error in speed, above which the filter's noise has to cover it. The error is
# above this for a real kite, and below for a steady simulated one.
_STRAYS = 0.04
# Process noise, as multiples of the fits' RMS errors. With these the filter predicts Kitepower's
# public flights best.
_SPEED_NOISE, _DRIFT_NOISE = 2.0, 6.0
_MOST_SPEED_NOISE, _MOST_DRIFT_NOISE = 0.2, 0.8


def needed_noise(result: "Identification") -> dict[str, float]:
    """The arguments of kg.Estimator to raise. It lowers none, as a log may have been smoothed."""
    problem = result.problem
    needed = {"angle_noise": result.angle_noise} | result.scheme.noise_for_model_errors(result)
    needed["angle_noise"] = min(needed["angle_noise"], MAX_ANGLE_NOISE)
    own = problem.estimator
    raised = {
        name: float(f"{noise:.2g}")
        for name, noise in needed.items()
        if noise > _NOISIER * getattr(own, name)
    }
    return raised | _of_base(result)


def _of_base(result: "Identification") -> dict[str, float]:
    """A calmer log lowers nothing, since the next day may be rougher."""
    problem, motion = result.problem, result.base_motion
    if motion is None or not result.scheme.allows_for_base:
        return {}
    shortest = max(BASE_PERIODS[0], 1.1 * SAMPLES_PER_SWING * problem.sample_time)
    found = {
        "base_motion": min(motion.size, MAX_BASE_MOTION),
        "base_heave": min(result.base_heave, MAX_BASE_HEAVE),
    }
    raised = {name: x for name, x in found.items() if x > getattr(problem.estimator, name)}
    if raised:
        raised["base_period"] = max(motion.period, shortest)
    return {name: float(f"{value:.2g}") for name, value in raised.items()}


def noise_for_model_errors(result: "Identification") -> dict[str, float]:
    """Noise levels that cover what the fitted model misses. Empty if it misses little."""
    problem, track = result.problem, result.track
    # A filter cannot take a sway out as well as a fit can with hindsight, so its errors count.
    fits = result.as_logged or result
    speed_miss = math.sqrt(max(fits.speed.rms**2 - track.speed_noise**2, 0))
    speed_miss /= track.speed[result.speed.used].mean()
    if not speed_miss > _STRAYS:
        return {}
    # An error is taken to last from one logged row to the next, so samples between add nothing.
    samples_per_row = max(result.logged_step / problem.sample_time, 1)
    levels = {
        "angle_noise": result.angle_noise * math.sqrt(samples_per_row),
        "speed_noise": min(_SPEED_NOISE * speed_miss, _MOST_SPEED_NOISE),
        "drift_noise": min(_DRIFT_NOISE * fits.turn.rms, _MOST_DRIFT_NOISE),
    }
    if problem.has_inertia:  # A heavy wing's errors of speed have built up over many seconds.
        del levels["speed_noise"]
    return levels


def drowns_fits(result: "Identification") -> bool:
    """Whether the heading scheme's fits in flight would be biased by sensor noise.

    They leave out each velocity that noise alone could explain. If they leave out many, the
    remaining ones overstate the speed.
    """
    problem, noise = result.problem, needed_noise(result).get("angle_noise")
    if not problem.adapt or noise is None:
        return False
    delay = replace(problem.steering.delay, value=result.parameters["delay"])
    problem = replace(
        problem,
        steering=replace(problem.steering, delay=delay),
        estimator=replace(problem.estimator, angle_noise=noise),
    )
    block = problem.block_length
    least = FIT_LEAST_SIGNAL * noise / (block * problem.sample_time) / math.sqrt(2 * block)
    return bool(least > np.quantile(result.track.speed[result.track.usable], 0.25))
