"""The parts of a controller, as a spec states them. Defaults are the paper's values."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import casadi as ca
from msgspec.structs import replace

from kitegen.dsl import checks, matrix, names
from kitegen.dsl.model import Model
from kitegen.dsl.paths import SearchedPath, paths_by_order
from kitegen.dsl.pumping import Pumping
from kitegen.dsl.setting import Setting, setting
from kitegen.dsl.source import Call
from kitegen.dsl.station import Station
from kitegen.dsl.terms import Constraint, Cost, MatrixCost, Number, matrix_cost
from kitegen.ir import problem as ir

MAX_HORIZON = 1000
MAX_TERMS = 48
MAX_LAG = 3.0  # s
MAX_SAG = 2.0  # rad/s
MAX_GAIN_SLOPE = 2.0
MAX_ANGLE_NOISE = 0.05  # rad
MAX_BASE_MOTION, MAX_BASE_HEAVE = 0.2, 10.0  # rad, m/s
GLIDE_RATIOS = (1.0, 30.0)
BASE_PERIODS = (0.1, 60.0)  # s
# The relative speed that a model misses in 1 s, and the same where its states explain the speed.
SPEED_NOISE, QUIET_SPEED_NOISE = 0.1, 0.01
LINE_STRAY = 0.1  # m that a line length which is a state strays from its equation in 1 s

_UNIT_GAIN = ir.Parameter("gain", 1.0, 1.0, 1.0, True, "rad/s per unit of steering")


class Steering:
    """The turn law heading' = gain * steering(t - delay), its uncertainty, and its limits.

    The uncertainties are relative, and `tracking_error` (rad) is the paper's l_e. `limit` and
    `rate_limit` (1/s) are the actuator's. `feed_forward` adds the steering that the path's own turn
    needs. `cancel_sag` adds the steering that holds the nose up against gravity, as identified in
    flight. `gain_bounds` (on its magnitude) and `delay_bounds` (s) hold at run time. The gain may
    be scheduled, as an expression of parameters, signals and the line length.

    Guidance that plans the steering also models the actuator's `lag` (s) and `trim`, and the `sag`
    (rad/s) at which gravity turns a level kite down. Given an expression `speed`, it multiplies the
    gain by 1 + gain_slope * (speed / reference_speed - 1).

    `least_airspeed` (m/s) is that of a wing that stalls. The path and the plan keep clear of it,
    and the wing parks only in a wind that is stronger. `glide_ratio` is the kite's speed across the
    sky over the wind along its line, from which the wind's speed is inferred.

    Where the model has its own turn law, this is only the actuator: it takes no gain, sag or speed.
    """

    def __init__(
        self,
        gain: Number | None = None,
        delay: float | None = None,
        *,
        gain_uncertainty: float = 0.2,
        delay_uncertainty: float = 0.2,
        tracking_error: float = 0.9,
        limit: float | None = None,
        rate_limit: float | None = None,
        feed_forward: bool = False,
        cancel_sag: bool = False,
        gain_bounds: tuple[float, float] | None = None,
        delay_bounds: tuple[float, float] | None = None,
        lag: float | None = None,
        trim: float | None = None,
        sag: float | None = None,
        speed: ca.SX | None = None,
        reference_speed: float | None = None,
        gain_slope: float | None = None,
        least_airspeed: float | None = None,
        glide_ratio: float | None = None,
    ) -> None:
        self.call = call = Call.here("Steering", "gain", "delay")
        self.gain = None if gain is None else setting(call, "gain", gain)
        of_law = {"gain": gain, "gain_bounds": gain_bounds, "sag": sag, "speed": speed}
        of_law |= {"gain_slope": gain_slope, "least_airspeed": least_airspeed}
        of_law |= {"glide_ratio": glide_ratio}
        self.law_arguments = [argument for argument, value in of_law.items() if value is not None]
        if delay is None:
            raise call.error("give the steering's delay, in s")
        delay = checks.number(call, "delay", delay, at_least=0)
        self._gain_bounds = gain_bounds
        self.has_delay_bounds = delay_bounds is not None
        if delay_bounds is None:
            delay_bounds = (min(0.01, delay), max(2.0, 1.5 * delay))
        delays = checks.bounds(call, "delay_bounds", delay_bounds, delay, "delay")
        checks.number(call, "delay_bounds", delays[0], at_least=0, label="a bound of delay")
        if (speed is None) != (reference_speed is None):
            raise call.error("speed and reference_speed go together: give both", "speed")
        self.speed = None if speed is None else checks.expression(call, "speed", speed)
        self.turning = {  # Only the arguments that the spec gives.
            argument: checks.number(call, argument, value, **allowed)
            for argument, value, allowed in (
                ("lag", lag, {"at_least": 0, "at_most": MAX_LAG}),
                ("trim", trim, {}),
                ("sag", sag, {"at_least": -MAX_SAG, "at_most": MAX_SAG}),
                ("reference_speed", reference_speed, {"above": 0}),
                ("gain_slope", gain_slope, {"at_least": 0, "at_most": MAX_GAIN_SLOPE}),
                ("least_airspeed", least_airspeed, {"at_least": 0}),
                (
                    "glide_ratio",
                    glide_ratio,
                    {"at_least": GLIDE_RATIOS[0], "at_most": GLIDE_RATIOS[1]},
                ),
            )
            if value is not None
        }
        self.lowered = ir.Steering(
            # Where the gain's value depends on the model, lowering fills it in.
            gain=self.gain_at(self.gain) if isinstance(self.gain, float) else _UNIT_GAIN,
            delay=ir.Parameter("delay", delay, *delays, True, "s"),
            gain_uncertainty=checks.number(call, "gain_uncertainty", gain_uncertainty),
            delay_uncertainty=checks.number(call, "delay_uncertainty", delay_uncertainty),
            tracking_error=checks.number(call, "tracking_error", tracking_error),
            limit=checks.optional_positive(call, "limit", limit),
            rate_limit=checks.optional_positive(call, "rate_limit", rate_limit),
            feed_forward=checks.flag(call, "feed_forward", feed_forward),
            cancel_sag=checks.flag(call, "cancel_sag", cancel_sag),
        )

    def gain_at(self, value: float) -> ir.Parameter:
        if value == 0:
            raise self.call.error("gain must not be zero: the kite could not be steered", "gain")
        size = abs(value)
        pair = (size / 20, size * 20) if self._gain_bounds is None else self._gain_bounds
        lower, upper = checks.bounds(self.call, "gain_bounds", pair, size, "|gain|", above=0)
        return replace(_UNIT_GAIN, value=value, lower=lower, upper=upper)


class FigureEight:
    """A closed path with a sinusoidal heading, about a mean elevation and azimuth in rad.

    That centre is a request: the figure moves as far as it must to keep the constraints.

    The kite climbs in the turns for `loops="up"` and dives for `"down"`. The path turns at up to
    `rate_fraction` of the rate limit, or faster to stay `margin` (rad) inside the window.

    Where the steering is planned, the figure is at least `size` (rad) wide to each side, and leaves
    `reserve` of the actuator's travel and speed unused, as far as the constraints allow.
    """

    def __init__(
        self,
        elevation: Number,
        azimuth: Number = 0.0,
        *,
        loops: str = "up",
        rate_fraction: float = 0.8,
        margin: Number = 0.0,
        size: Number | None = None,
        reserve: Number | None = None,
    ) -> None:
        self.call = call = Call.here("FigureEight", "elevation", "azimuth")
        if loops not in ("up", "down"):
            raise call.error(f"loops must be 'up' or 'down', not {loops!r}", "loops")
        self.centre_heading = 0.0 if loops == "up" else math.pi
        self.rate_fraction = checks.number(call, "rate_fraction", rate_fraction, above=0, at_most=1)
        self.centre = {
            argument: setting(
                call,
                argument,
                value,
                f"the path's {argument}, in rad,",
                above=low,
                below=math.pi / 2,
            )
            for argument, value, low in (
                ("elevation", elevation, 0),
                ("azimuth", azimuth, -math.pi / 2),
            )
        }
        self.margin = setting(call, "margin", margin, at_least=0)
        self.sizing = {  # Only the arguments that the spec gives.
            argument: setting(call, argument, value, at_least=least, at_most=most)
            for argument, value, least, most in (
                ("size", size, 0.05, 1),
                ("reserve", reserve, 0, 0.9),
            )
            if value is not None
        }


class Guidance:
    """The optimisation that chooses the heading command, or with plans="steering" the steering.

    `weights` penalise the deviation of expressions from their values on the path; a vector of them
    takes a matrix. At the last stage, each term that involves a state counts `terminal_factor`
    times. `heading_limit` (rad) is the paper's l_m, and `rate_limit` (rad/s) caps the l_r that the
    robustness analysis allows.

    The steering is planned in stages of `step` (s), anew every `interval` (s). It is weighted as
    the turn rate that it gives. Its deviation from the path's steering costs `turn_weight` per
    (rad/s)^2, and the deviation of its rate costs `change_weight` per (rad/s^2)^2.
    """

    def __init__(
        self,
        horizon: int,
        weights: Mapping[Any, Any],
        constraints: Sequence[Constraint] = (),
        *,
        costs: Sequence[Cost | MatrixCost] = (),
        terminal_factor: float = 5.0,
        heading_limit: float = 2.5,
        rate_limit: float | None = None,
        max_iterations: int = 100,
        plans: str = "heading",
        step: float | None = None,
        interval: float | None = None,
        turn_weight: Number | None = None,
        change_weight: Number | None = None,
    ) -> None:
        self.call = call = Call.here("Guidance", "horizon", "weights", "constraints")
        self.horizon = checks.count(call, "horizon", horizon, MAX_HORIZON)
        self.costs: list[Cost] = []
        checks.instance(call, "weights", weights, dict, "a dict of {expression: weight}")
        for entry, (key, weight) in enumerate(weights.items()):
            if matrix.is_vector(key):
                self.costs += matrix_cost(call, "weights", entry, key, weight).squares
                continue
            expression = checks.expression(call, "weights", key, entry)
            label = f"the weight of {call.written(expression, 'weights', entry)}"
            own = setting(call, "weights", weight, label, entry, at_least=0)
            self.costs.append(Cost(expression, own, call, "weights", entry, None))
        either: Any = Cost | MatrixCost
        for term in checks.sequence(call, "costs", costs, either, "kg.cost(...)"):
            self.costs += term.squares if isinstance(term, MatrixCost) else [term]
        self.constraints = checks.sequence(
            call, "constraints", constraints, Constraint, "kg.within, kg.at_least or kg.at_most"
        )
        if len(self.costs) + len(self.constraints) > MAX_TERMS:
            raise call.error(f"at most {MAX_TERMS} weights, costs and constraints are supported")
        self.terminal_factor = checks.number(call, "terminal_factor", terminal_factor, above=0)
        self.heading_limit = checks.number(
            call, "heading_limit", heading_limit, above=0, at_most=math.pi
        )
        self.rate_limit = checks.optional_positive(call, "rate_limit", rate_limit)
        self.max_iterations = checks.count(call, "max_iterations", max_iterations, 1000)
        if plans not in ("heading", "steering"):
            raise call.error(f"plans must be 'heading' or 'steering', not {plans!r}", "plans")
        self.plans = plans
        self.timing = {  # Only the arguments that the spec gives.
            argument: checks.number(call, argument, value, above=0)
            for argument, value in (("step", step), ("interval", interval))
            if value is not None
        }
        self.steering_weights: dict[str, Setting] = {  # Only the weights that the spec gives.
            argument: setting(call, argument, value, above=0)
            for argument, value in (("turn_weight", turn_weight), ("change_weight", change_weight))
            if value is not None
        }


class Estimator:
    """The Kalman filter's noise levels, as standard deviations.

    `angle_noise` and `heading_noise` (rad) are the sensors'. The others are how far the kite strays
    from the model in one second: in heading (rad), in turn rate (rad/s) and in relative speed.
    With `correct_speed`, predictions use the measured speed and not the model's alone.

    `speed_noise` is 0.1, or 0.01 where a state with noise explains the speed. `line_noise` (m) is
    the line length sensor's, and counts where that length is a state.

    A base that rocks adds its tilt to the line angles. `base_tilt` is the pair of signals that read
    its roll and its pitch in rad. `base_motion` (rad) is the standard deviation about each axis of
    a tilt that is not read, `base_heave` (m/s) that of the base's upward speed, and `base_period`
    (s) is the period of their main swing.
    """

    def __init__(
        self,
        *,
        angle_noise: float = 1e-3,
        heading_noise: float = 0.02,
        turn_noise: float = 0.05,
        drift_noise: float = 0.3,
        speed_noise: float | None = None,
        correct_speed: bool = False,
        line_noise: float = ir.LINE_NOISE,
        base_motion: float = 0.0,
        base_heave: float = 0.0,
        base_period: float | None = None,
        base_tilt: tuple[ca.SX, ca.SX] | None = None,
    ) -> None:
        self.call = call = Call.here("Estimator")
        motion = checks.number(
            call, "base_motion", base_motion, at_least=0, at_most=MAX_BASE_MOTION
        )
        heave = checks.number(call, "base_heave", base_heave, at_least=0, at_most=MAX_BASE_HEAVE)
        swings = [name for name, x in (("base_motion", motion), ("base_heave", heave)) if x]
        self.base_arguments = swings + ["base_tilt"] * (base_tilt is not None)
        if base_period is not None:
            least, most = BASE_PERIODS
            base_period = checks.number(
                call, "base_period", base_period, at_least=least, at_most=most
            )
        elif swings:
            raise call.error(f"with {swings[0]}, give the base_period in s", swings[0])
        self.base_tilt = base_tilt
        self.has_usual_speed_noise = speed_noise is None
        speed_noise = SPEED_NOISE if speed_noise is None else speed_noise
        self.lowered = ir.Estimator(
            angle_noise=checks.number(
                call, "angle_noise", angle_noise, at_least=1e-5, at_most=MAX_ANGLE_NOISE
            ),
            heading_noise=checks.number(
                call, "heading_noise", heading_noise, at_least=1e-3, at_most=1
            ),
            turn_noise=checks.number(call, "turn_noise", turn_noise, above=0, at_most=10),
            drift_noise=checks.number(call, "drift_noise", drift_noise, above=0, at_most=10),
            speed_noise=checks.number(call, "speed_noise", speed_noise, above=0, at_most=10),
            correct_speed=checks.flag(call, "correct_speed", correct_speed),
            line_noise=checks.number(call, "line_noise", line_noise, above=0, at_most=10),
            base_motion=motion,
            base_heave=heave,
            base_period=base_period if swings and base_period else 0.0,
        )


class Faults:
    """When line angles are refused.

    A change of more than `max_jump` (rad) in one sample is refused, until the new readings have
    agreed with each other for `believe_after` (s). After `max_dropout` (s) without angles, the safe
    rule steers.
    """

    def __init__(
        self, *, max_jump: float = 0.1, max_dropout: float = 1.0, believe_after: float = 0.25
    ) -> None:
        call = Call.here("Faults")
        self.lowered = ir.Faults(
            max_jump=checks.number(call, "max_jump", max_jump, above=0, at_most=math.pi),
            max_dropout=checks.number(call, "max_dropout", max_dropout, above=0, at_most=60),
            believe_after=checks.number(call, "believe_after", believe_after, above=0, at_most=60),
        )


class Budget:
    """The most flash, state and stack that a build for target hardware may take, in bytes.

    No step takes more than `instructions` on that target: what does not fit waits for the next.
    """

    def __init__(
        self,
        *,
        flash: int | None = None,
        state: int | None = None,
        stack: int | None = None,
        instructions: int | None = None,
    ) -> None:
        call = Call.here("Budget")
        given = {"flash": flash, "state": state, "stack": stack, "instructions": instructions}
        self.lowered = ir.Budget(
            **{k: checks.count(call, k, v, 2**31) for k, v in given.items() if v is not None}
        )


class Controller:
    """What a spec defines. `name` prefixes every C symbol, and `sample_time` is in s.

    With `adapt`, the controller refits its parameters in flight unless a reset says otherwise.
    `path` may be a dict with a stored path for each order. The controller starts in the first.
    """

    def __init__(
        self,
        name: str,
        model: Model,
        sample_time: float = 0.01,
        *,
        steering: Steering,
        path: FigureEight | SearchedPath | Mapping[str, SearchedPath],
        guidance: Guidance,
        adapt: bool = True,
        estimator: Estimator | None = None,
        faults: Faults | None = None,
        budget: Budget | None = None,
        pumping: Pumping | None = None,
        station: Station | None = None,
    ) -> None:
        self.call = call = Call.here("Controller", "name", "model", "sample_time")
        self.name = names.controller_name(call, name)
        self.model = checks.instance(call, "model", model, Model, "a kg.Model")
        self.sample_time = checks.number(call, "sample_time", sample_time, above=0, at_most=1)
        self.steering = checks.instance(call, "steering", steering, Steering, "a kg.Steering")
        self.searched_paths = paths_by_order(call, path)
        first, kinds = next(iter(self.searched_paths.values()), path), FigureEight | SearchedPath
        self.path: FigureEight | SearchedPath = checks.instance(
            call, "path", first, cast(Any, kinds), "a kg.FigureEight, kg.Curve or kg.OptimalPath"
        )
        self.guidance = checks.instance(call, "guidance", guidance, Guidance, "a kg.Guidance")
        self.budget = checks.instance(call, "budget", budget or Budget(), Budget, "a kg.Budget")
        self.pumping = pumping and checks.instance(
            call, "pumping", pumping, Pumping, "a kg.Pumping"
        )
        self.station = station and checks.instance(
            call, "station", station, Station, "a kg.Station"
        )
        if pumping and station:
            message = "kg.Pumping has a winch's law, and kg.Station is for a planned one: give one"
            raise call.error(message, "station")
        self.winch = self.pumping or self.station
        self.adapt = checks.flag(call, "adapt", adapt)
        self.estimator = checks.instance(
            call, "estimator", estimator or Estimator(), Estimator, "a kg.Estimator"
        )
        self.faults = checks.instance(call, "faults", faults or Faults(), Faults, "a kg.Faults")
