"""A flight's key figures, and its verdict. Units are SI and rad."""

from msgspec import Struct

from kitegen.sim.cycles import FORCE_OVERSHOOT


class Figures(Struct, frozen=True):
    """The errors are those after start-up, or of the whole flight if it ended before that."""

    flown: float  # s
    crashed: bool
    path_rms: float  # The distance from the controller's path of the moment. NaN if never on it.
    path_max: float
    window_excess: float  # The furthest outside the window.
    shifted_error_rms: float  # The command, less the true heading one estimated delay later.
    shifted_error_max: float
    heading_limit_held: bool  # These and the rest are of the whole flight.
    rate_limit_held: bool
    lowest_height: float  # m
    faulty_steps: int  # With `ok` false.
    mean_iterations: float
    max_iterations: int
    crash_reason: str | None = None  # Where it was not the ground.
    mean_tension: float | None = None  # N, after start-up, if the plant has forces.
    steering_limits_held: bool = (
        True  # The actuator's travel and speed, if the steering is planned.
    )
    mean_wind: float | None = None  # m/s, at the reference height.
    peak_tension: float | None = None  # N, after start-up.
    # The rest are for a spec that pumps.
    whole_cycles: int = 0
    mean_power: float | None = None  # W, mechanical, over those.
    force_limit_held: bool = True  # To within a tenth.
    slack_time: float = 0.0  # s

    @property
    def failure(self) -> str | None:
        if self.crashed:
            reason = f": {self.crash_reason}" if self.crash_reason else ""
            return f"crashed after {self.flown:.1f} s{reason}"
        if not (self.heading_limit_held and self.rate_limit_held):
            return f"broke the {'rate' if self.heading_limit_held else 'heading'} limit"
        if not self.steering_limits_held:
            return "asked more of the actuator than its travel or speed"
        if not self.force_limit_held:
            return f"pulled more than {FORCE_OVERSHOOT:g} times max_force"
        if self.slack_time:
            return f"let the line go slack for {self.slack_time:g} s"
        return f"left the window by {self.window_excess:.2g} rad" if self.window_excess else None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def verdict(self) -> str:
        if self.failure:
            return f"Failed: {self.failure}."
        return f"Passed: flew {self.flown:g} s, and stayed in the window after start-up."
