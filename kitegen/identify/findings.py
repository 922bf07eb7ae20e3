"""What a fit tells of the base and of the kite's airspeed, as data and in words."""

from typing import Any

from kitegen.identify.flight import Identification
from kitegen.identify.known import has_airspeeds


def data(result: Identification, logged_tilt: float | None) -> dict[str, Any]:
    motion, airspeeds = result.base_motion, result.airspeeds
    return {
        "base": {
            "logged_tilt": logged_tilt,
            "motion": motion and motion.size,
            "heave": motion and result.base_heave,
            "period": motion and motion.period,
        },
        "stall_speed": airspeeds.stall * airspeeds.reference or None,
        "glide_ratio": result.glide_ratio,
    }


def lines(result: Identification, logged_tilt: float | None) -> list[str]:
    found = []
    if logged_tilt is not None:
        found.append(
            f"The angles are turned back by the base's logged tilt, of {logged_tilt:.2g} rad"
        )
    if motion := result.base_motion:
        moves = [f"tilts by {motion.size:.2g} rad that are not logged"] * bool(motion.size)
        moves += [f"heaves at {motion.heave:.0%} of the wind's speed"] * bool(motion.heave)
        found.append(f"The base {' and '.join(moves)}, with a period of {motion.period:.2g} s")
    if has_airspeeds(result.problem):
        if result.glide_ratio:
            found.append(f"The kite's drift shows a glide ratio of {result.glide_ratio:g}")
        found.append(f"The stall speed is {result.airspeeds}")
    return found
