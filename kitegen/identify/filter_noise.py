"""The noise levels that a log asks of the controller's Kalman filter."""

from kitegen.dsl.controller import MAX_ANGLE_NOISE
from kitegen.identify.flight import Identification

_NOISIER = 1.5  # Times the spec's noise, that a log's has to be to replace it.


def needed_noise(result: Identification) -> dict[str, float]:
    """The arguments of kg.Estimator to raise. None is lowered: a log may have been smoothed."""
    needed = {"angle_noise": min(result.angle_noise, MAX_ANGLE_NOISE)}
    own = result.problem.estimator
    return {
        name: float(f"{noise:.2g}")
        for name, noise in needed.items()
        if noise > _NOISIER * getattr(own, name)
    }
