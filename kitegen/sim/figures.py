"""A flight's key figures, and its verdict. Units are SI and rad."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from kitegen.sim.tolerances import STATION

Kind = Literal["station", "window", "constraint"]
Bound = Literal["lower", "upper"]


class LimitFigures(Struct, frozen=True):
    """How a flight kept one limit of the spec.

    From `side` on, the figures are those of the worst moment. All numbers among them are None if
    the limit was never judged, and so is any one that was not finite.
    """

    name: str
    named: bool  # False where the name is a label, made from a constraint's expression.
    kind: Kind
    unit: str  # Empty for a constraint, whose expression has whatever unit the spec gives it.
    held: bool  # Whether the flight stayed within the tolerance.
    broken_time: float  # s beyond the tolerance, in all.
    side: Bound
    time: float | None = None  # s
    value: float | None = None
    bound: float | None = None
    excess: float | None = None  # How far the value was past the bound. Zero inside it.
    tolerance: float | None = None  # The excess that was allowed.
    # What stood for a constraint's expression, unless that was worked out on the true flight.
    judged_by: str = ""
    is_true: bool = True  # False where the plant does not know what the constraint is about.

    @property
    def worst(self) -> str:
        """The worst moment in words."""
        if self.time is None:
            return "never judged"
        if self.value is None or self.bound is None or self.excess is None:
            return f"a value that is not finite at {self.time:.1f} s"
        value, bound = self.with_unit(self.value), self.with_unit(self.bound)
        if not self.excess:
            return f"{'at least' if self.side == 'lower' else 'at most'} {value}, against {bound}"
        share = f" ({_number(100 * self.excess / abs(self.bound), 2)} %)" if self.bound else ""
        way = "below" if self.side == "lower" else "above"
        return f"{value} at {self.time:.1f} s, {self.with_unit(self.excess)}{share} {way} {bound}"

    @property
    def outcome(self) -> str:
        if not self.held:
            return f"BROKEN for {self.broken_time:g} s"
        return "within tolerance" if self.excess else "held"

    def with_unit(self, amount: float) -> str:
        return with_unit(amount, self.unit)


class InputFigures(Struct, frozen=True):
    """The commands of a further input, in its own unit. The numbers leave out the start-up."""

    name: str
    unit: str
    held: bool  # Whether every command of the flight kept the bounds and the rate.
    lowest: float | None
    highest: float | None
    mean: float | None
    fastest: float | None  # Per second.


class MeasurementFigures(Struct, frozen=True):
    name: str
    unit: str
    readings: int  # How many the controller was given, of those that were finite.
    mean: float | None  # Of the true value after start-up. None if it was never fed.


class StateFigures(Struct, frozen=True):
    """The controller's estimate of a further state."""

    name: str
    unit: str
    last: float | None
    error_rms: float | None  # After start-up. None if the plant does not know the state.


class Figures(Struct, frozen=True):
    """Errors leave out the start-up, unless the flight ended during it."""

    flown: float  # s
    crashed: bool
    path_rms: float  # The distance from the controller's current path. NaN if never on a figure.
    path_max: float
    window_excess: float  # The furthest outside the window.
    shifted_error_rms: float  # The command, less the true heading one estimated delay later.
    shifted_error_max: float
    heading_limit_held: bool  # Over the whole flight, as are the next five figures.
    rate_limit_held: bool
    lowest_height: float  # m
    faulty_steps: int  # With `ok` false.
    mean_iterations: float
    max_iterations: int
    crash_reason: str | None = None  # None if the kite hit the ground, or did not crash.
    mean_tension: float | None = None  # N, after start-up, if the plant has forces.
    steering_limits_held: bool = True  # The actuator's travel and speed, where they are planned.
    mean_wind: float | None = None  # m/s, at the reference height.
    peak_tension: float | None = None  # N, after start-up.
    # The next four figures are for a spec that pumps, or whose path reels the line.
    whole_cycles: int = 0
    mean_power: float | None = None  # W, mechanical, over the whole cycles.
    force_limit_held: bool = True  # Within its tolerance.
    slack_time: float = 0.0  # s
    # None in a result that an earlier release stored, which did not judge each limit.
    limits: tuple[LimitFigures, ...] | None = None
    inputs: tuple[InputFigures, ...] = ()
    measurements: tuple[MeasurementFigures, ...] = ()
    states: tuple[StateFigures, ...] = ()
    laps: float | None = None  # Of a stored path, over the whole flight.
    optimal_power: float | None = None  # W, of the stored cycles in the wind that was estimated.

    @property
    def broken_limits(self) -> list[LimitFigures]:
        return [limit for limit in self.limits or () if not limit.held]

    @property
    def failure(self) -> str | None:
        """The crash, or else every reason for which the flight failed."""
        if self.crashed:
            reason = f": {self.crash_reason}" if self.crash_reason else ""
            return f"crashed after {self.flown:.1f} s{reason}"
        return "; ".join(self._breaches()) or None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def verdict(self) -> str:
        doubts = "".join(
            f' "{limit.name}" was judged by {limit.judged_by}.'
            for limit in self.limits or ()
            if not limit.is_true
        )
        if self.failure:
            return f"Failed: {self.failure}.{'' if self.crashed else doubts}"
        has_more = any(limit.kind != "window" for limit in self.limits or ())
        more = " Every other limit held, within its tolerance." * has_more + doubts
        return f"Passed: flew {self.flown:g} s, and stayed in the window after start-up.{more}"

    def _breaches(self) -> Iterator[str]:
        if not (self.heading_limit_held and self.rate_limit_held):
            yield f"broke the {'rate' if self.heading_limit_held else 'heading'} limit"
        if not self.steering_limits_held:
            yield "asked more of the actuator than its travel or speed"
        yield from (f"broke the bounds or the rate of {u.name}" for u in self.inputs if not u.held)
        broken = self.broken_limits
        station = {limit.name: limit for limit in broken if limit.kind == "station"}
        for name, is_broken, words in (
            (
                "max_force",
                not self.force_limit_held,
                f"pulled more than {1 + STATION['max_force']:g} times max_force",
            ),
            ("min_force", self.slack_time > 0, f"let the line go slack for {self.slack_time:g} s"),
        ):
            if limit := station.pop(name, None):
                yield f"broke {name} with {limit.worst}, and so {words}"
            elif is_broken:
                yield words
        yield from (f"broke {name} with {limit.worst}" for name, limit in station.items())
        for limit in broken:
            if limit.kind == "constraint" or (limit.kind == "window" and limit.named):
                yield f'broke "{limit.name}" with {limit.worst}'
        if self.window_excess:
            yield f"left the window by {self.window_excess:.2g} rad"


def with_unit(amount: float | None, unit: str = "", digits: int = 4) -> str:
    return "not finite" if amount is None else f"{_number(amount, digits)} {unit}".rstrip()


def _number(value: float, digits: int) -> str:
    """With so many significant digits, but a large number in full and with no exponent."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
