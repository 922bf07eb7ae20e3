"""The equations of a controller that plans the steering, as CasADi expressions.

The kite's motion is its states and its heading. Steering is counted as the turn rate that it gives
at the reference speed, gain * steering in rad/s, so that neither its unit nor its sign matters.
The controls are that turn and the further inputs, and a point is a motion and its controls.
"""

from dataclasses import dataclass

import casadi as ca

from kitegen.contract.constants.kinematic import (
    BEST_GLIDE_RATIO,
    HANGING_SAG,
    SLOWED_SPEED_RATIO,
    TELLING_SWAY,
)
from kitegen.contract.constants.steering import (
    AIM_FOLLOWS,
    DIRECTION_SIZE,
    DIRECTION_WANDER,
    HIGHEST_GUESS,
    INERTIAL_WANDER,
    LEAST_GAIN_FACTOR,
)
from kitegen.contract.filter import BASE_COMPONENTS, STEERING_FILTER, layout
from kitegen.ir.airspeed import airspeeds, with_inertia_settled
from kitegen.ir.equations import schedule_of, wish_of
from kitegen.ir.integration import StiffMotion
from kitegen.ir.problem import (
    COMMAND,
    HEADING,
    LINE_LENGTH,
    MEASURED_LENGTH,
    NOMINAL_LENGTH,
    STEERING,
    TURN_CHANGE,
    Constraint,
    Cost,
    Problem,
)

CALM = (1.0, 0.0, 0.0, 0.0, 0.0)  # The disturbance of a kite that flies its figure as modelled.
_NEEDS_ROUNDS = 3
_STANDSTILL = 1e-3  # rad/s


@dataclass(frozen=True)
class Fitted:
    """A parameter that the filter estimates."""

    name: str
    share: float
    least: float
    wander: float  # How far it may move in 1 s, over its size.

    def size(self, value: float) -> float:
        return self.share * abs(value) + self.least


def fitted_parameters(problem: Problem) -> list[Fitted]:
    steering = problem.steering
    assert steering.limit is not None
    turning = DIRECTION_WANDER * (INERTIAL_WANDER if problem.has_inertia else 1)
    fitted = [
        Fitted(p.name, 0.0, DIRECTION_SIZE, turning)
        if p.wraps
        else Fitted(p.name, 1.0, (p.upper - p.lower) / 50, 0.03)
        for p in problem.parameters
        if p.identify
    ]
    fitted += [
        Fitted("gain", 1.0, 0.0, 0.02),
        Fitted("delay", 0.5, 0.1, 0.02),
        Fitted("trim", 0.0, steering.limit / 4, 0.01),
    ]
    fitted += [] if problem.has_own_turn_law else [Fitted("sag", 1.0, 0.2, 0.03)]
    free = {p.name for p in problem.all_parameters if p.lower < p.upper}
    return [parameter for parameter in fitted if parameter.name in free]


def filter_layout(problem: Problem) -> dict[str, int]:
    """The trim and the sag are the last two fitted parameters, and have names of their own."""
    counts = {"FURTHER": len(problem.states) - 2, "SAG": int(not problem.has_own_turn_law)}
    counts["BASE"] = BASE_COMPONENTS if problem.estimator.base_period else 0
    counts["FITTED"] = len(fitted_parameters(problem)) - 1 - counts["SAG"]
    return layout(STEERING_FILTER, counts)


def condition_symbols(problem: Problem) -> list[str]:
    length = LINE_LENGTH if problem.line_state is None else MEASURED_LENGTH
    return [*problem.defaults, length, *(signal.name for signal in problem.signals)]


def is_speed_measured(problem: Problem) -> bool:
    """Whether the gain's speed has a signal that the dynamics lack. The ratio would count twice."""
    turning, signals = problem.steering.turning, {signal.name for signal in problem.signals}
    own = turning.speed.symbols - problem.dynamics.symbols if turning and turning.speed else set()
    return bool(own & signals)


def _at_least(value: ca.SX, least: ca.SX | float) -> ca.SX:
    """A comparison costs a microcontroller far less than fmax does."""
    return ca.if_else(value > least, value, least)


class SteeringEquations:
    def __init__(self, problem: Problem, is_aloft: bool | None = None) -> None:
        """They hold on the figure and off it, unless `is_aloft` says which."""
        self._problem, inputs = problem, problem.inputs
        self.airspeeds = airspeeds(problem)
        state_names, condition_names = [s.name for s in problem.states], condition_symbols(problem)
        command_names = [COMMAND, *(u.command for u in inputs)]
        change_names = [TURN_CHANGE, *(u.change for u in inputs)]
        names = [*state_names, HEADING, *condition_names, *command_names, *change_names]
        self.symbols = symbols = {name: ca.SX.sym(name) for name in names}
        symbols[NOMINAL_LENGTH] = ca.SX(problem.line_length)
        self.state, self.conditions, self.commands, changes = (
            ca.vertcat(*(symbols[name] for name in part))
            for part in (state_names, condition_names, command_names, change_names)
        )
        self.heading, self.command = symbols[HEADING], symbols[COMMAND]
        self.motion = ca.vertcat(self.state, self.heading)
        self.parameters = self.conditions[: len(problem.defaults)]
        # What holds for a whole path or plan knows the line length only as a condition.
        self._of_conditions = symbols | {LINE_LENGTH: self.conditions[len(problem.defaults)]}
        self.wish = wish_of(problem, self._of_conditions)
        self.speed_ratio, self.drift = ca.SX.sym("(speed ratio)"), ca.SX.sym("(drift)")
        self.aloft_wind, self.aloft_speed = ca.SX.sym("(aloft wind)"), ca.SX.sym("(aloft speed)")
        aloft_flag = ca.SX.sym("(is aloft)")
        self.disturbance = ca.vertcat(
            self.speed_ratio, self.drift, self.aloft_wind, self.aloft_speed, aloft_flag
        )
        self._is_aloft = aloft_flag if is_aloft is None else ca.SX(is_aloft)
        self.turn = ca.SX.sym("(turn)")  # gain * the actuator's position
        self.inputs = ca.vertcat(ca.SX(0, 1), *(ca.SX.sym(f"(share of {u.name})") for u in inputs))
        symbols |= {u.name: u.nominal + u.scale * self.inputs[j] for j, u in enumerate(inputs)}
        self.controls = ca.vertcat(self.turn, self.inputs)
        self.point = ca.vertcat(self.motion, self.controls)
        # The guidance's states: the last are how far each control moved in the stage before.
        self.planned = ca.vertcat(self.point, changes)
        self._most_turn = ca.fabs(symbols["gain"]) * problem.steering.limit
        self._trim_turn = symbols["gain"] * symbols["trim"]
        if problem.has_own_turn_law:
            # The gain keeps its size. If its sign is changed, so is that of the steering's effect.
            full_turn = problem.steering.gain.value * (problem.steering.limit or 1)
            symbols[STEERING] = (self.turn + self._trim_turn) / full_turn
        else:
            symbols[STEERING] = self.turn / (symbols["gain"] * problem.steering.limit)
        self.state_rate = problem.dynamics.to_casadi(symbols)
        self.rate = self._own_rate() if problem.has_own_turn_law else self._kinematic_rate()
        self._stiff = StiffMotion(self.motion, self.rate, problem.stiffness)
        measured = (each.expression.to_casadi(symbols) for each in problem.measurements)
        self.measured = ca.vertcat(ca.SX(0, 1), *measured)

    def _own_rate(self) -> ca.SX:
        """With the spec's own turn law. A kite that is faster than its model turns faster too."""
        problem, symbols = self._problem, self.symbols
        assert problem.turn_law is not None
        law = lasting = problem.turn_law.to_casadi(symbols)
        if STEERING not in problem.turn_law.symbols:
            # The steering acts through further states, so its lasting effect is at their rest.
            for index in range(2, len(problem.states)):
                state, rate = self.state[index], self.state_rate[index]
                if ca.depends_on(rate, self.turn) and ca.depends_on(rate, state):
                    lasting = ca.substitute(lasting, state, state - rate / ca.jacobian(rate, state))
        self._lasting_turn_rate = self.speed_ratio * lasting + self.drift
        self._speed = ca.SX(1)
        self.gain_factor = _at_least(
            ca.jacobian(self._lasting_turn_rate, self.turn), LEAST_GAIN_FACTOR
        )
        self.unsteered = ca.substitute(self.speed_ratio * lasting, self.turn, -self._trim_turn)
        return ca.vertcat(
            self.speed_ratio * self.state_rate[:2],
            self.state_rate[2:, 0],
            self.speed_ratio * law + self.drift,
        )

    def _kinematic_rate(self) -> ca.SX:
        """With the built-in turn law, and the plain model aloft."""
        problem, symbols = self._problem, self.symbols
        turning, self._speed = problem.steering.turning, self.speed_ratio
        if turning is not None and turning.speed is not None:
            ratio = 1 if is_speed_measured(problem) else self.speed_ratio
            self._speed = ratio * turning.speed.to_casadi(symbols) / turning.reference_speed
        self._speed = ca.if_else(self._is_aloft, self.speed_ratio * self.aloft_speed, self._speed)
        factor = schedule_of(problem, symbols) * (1 + symbols["gain_slope"] * (self._speed - 1))
        self.gain_factor = _at_least(factor, LEAST_GAIN_FACTOR)
        rate, self.unsteered = self._rate_at(self.speed_ratio)
        return rate

    def _rate_at(self, ratio_aloft: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The motion's rate at this airspeed aloft, and the turn rate without any steering."""
        hanging_sag = HANGING_SAG * self.airspeeds.heaviness
        sag = ca.if_else(self._is_aloft, hanging_sag, self.symbols["sag"])
        # Near the zenith, "up" turns fast beneath a kite that flies straight.
        aloft_rate = self._aloft_rate(ratio_aloft)
        unsteered = sag * ca.sin(self.heading) + self.drift
        unsteered += ca.if_else(self._is_aloft, aloft_rate[1] * ca.sin(self.state[0]), 0)
        rate = ca.vertcat(
            ca.if_else(self._is_aloft, aloft_rate, self.speed_ratio * self.state_rate[:2]),
            self.state_rate[2:, 0],
            self.gain_factor * (self.turn + self._trim_turn) + unsteered,
        )
        return rate, unsteered

    @property
    def _aside(self) -> ca.SX:
        """The azimuth from straight downwind."""
        return self.state[1] - self.wish[1] if self._problem.compass else self.state[1]

    def _aloft_rate(self, speed_ratio: ca.SX) -> ca.SX:
        """Off its figure, a kite flies along its nose at whatever speed, and the wind carries it.

        That holds when it hangs still or is depowered too, of which a fit to figures knows nothing.
        """
        theta, aside = self.state[0], self._aside
        return self.aloft_wind * ca.vertcat(
            speed_ratio * ca.cos(self.heading) - ca.sin(theta) * ca.cos(aside),
            (speed_ratio * ca.sin(self.heading) - ca.sin(aside)) / ca.cos(theta),
        )

    @property
    def _lasting_speed_ratio(self) -> ca.SX:
        """Aloft, a fast kite has to slow toward the edge of the wind window."""
        fastest = _at_least(
            BEST_GLIDE_RATIO * ca.cos(self.state[0]) * ca.cos(self._aside), SLOWED_SPEED_RATIO
        )
        return ca.if_else(self.speed_ratio < fastest, self.speed_ratio, fastest)

    def needed_turn(self, turn_rate: ca.SX | float, bend: ca.SX | float = 0.0) -> ca.SX:
        """The steering at which the kite turns at `turn_rate` + `bend` * the gain's factor."""
        if self._problem.has_own_turn_law:
            return self._solved_turn(turn_rate + bend * self._unsteered_gain_factor)
        turn = ca.SX(bend)
        for _ in range(_NEEDS_ROUNDS):  # Steering may slow the kite, and so lower the gain.
            within = ca.if_else(ca.fabs(turn) < self._most_turn, turn, self._most_turn)
            factor = ca.substitute(self.gain_factor, self.turn, within)
            turn = bend + (turn_rate - self.unsteered) / factor - self._trim_turn
        return turn

    @property
    def _unsteered_gain_factor(self) -> ca.SX:
        return ca.substitute(self.gain_factor, self.turn, -self._trim_turn)

    def _solved_turn(self, turn_rate: ca.SX) -> ca.SX:
        """By Newton's method. Beyond the actuator's travel, the law goes on as a straight line."""
        turn, law = -self._trim_turn, ca.vertcat(self._lasting_turn_rate, self.gain_factor)
        for _ in range(_NEEDS_ROUNDS):
            within = self._within_travel(turn)
            rate, slope = ca.vertsplit(ca.substitute(law, self.turn, within))
            turn = within + (turn_rate - rate) / slope
        return turn

    def _within_travel(self, turn: ca.SX) -> ca.SX:
        return -_at_least(-_at_least(turn, -self._most_turn), -self._most_turn)

    def moved(self, duration: ca.SX | float, last: ca.SX) -> ca.SX:
        """The motion after `duration` s, while the controls go evenly to `last`."""
        return self._stiff.filled(self._moved(duration, last, self.rate, self._stiff))[0]

    def _moved(
        self, duration: ca.SX | float, last: ca.SX, rate: ca.SX, stiff: StiffMotion
    ) -> ca.SX:
        controls = self.controls
        if stiff:
            return stiff.moved(duration, (controls, last))
        early, middle = (controls + share * (last - controls) for share in (1 / 3, 1 / 2))
        half_way = self._half_way(self.motion, ca.substitute(rate, controls, early), duration)
        return self.motion + duration * ca.substitute(
            rate, self.point, ca.vertcat(half_way, middle)
        )

    def glided(self, bend: ca.SX, step: ca.SX) -> list[ca.SX]:
        """One step of a path at the heading, with no disturbance and nominal inputs.

        `step` (s) and `bend` (rad/s) are those at the reference speed, and a slower kite takes
        longer over the same bend. Gives the next state, its derivatives by the state and the
        heading, the steering that is needed, and the gain's factor.
        """
        calm = [self.disturbance], [ca.SX(CALM)]
        is_own = self._problem.has_own_turn_law
        factor = self._unsteered_gain_factor if is_own else self.gain_factor
        factor, needed = ca.substitute([factor, self.needed_turn(0, bend)], *calm)
        if stiff := StiffMotion(self.state, self.state_rate, self._problem.stiffness):
            factor = ca.substitute(factor, self.state, stiff.half_way(step / factor))
            state = stiff.moved(step / factor)
        else:
            half_way = self._half_way(self.state, self.state_rate, step / factor)
            rate, factor = ca.substitute([self.state_rate, factor], [self.state], [half_way])
            state = self.state + step / factor * rate
        slopes = [ca.jacobian(state, self.state), ca.jacobian(state, self.heading)]
        state, *slopes, factor = stiff.filled(state, *slopes, factor)
        within = ca.if_else(ca.fabs(needed) < self._most_turn, needed, self._most_turn)
        within = self._within_travel(needed) if is_own else within
        *results, factor = ca.substitute([state, *slopes, factor], [self.turn], [within])
        return [self.at_nominal_inputs(result) for result in (*results, needed, factor)]

    def at_nominal_inputs(self, expression: ca.SX) -> ca.SX:
        if self.inputs.is_empty():
            return expression
        return ca.substitute(expression, self.inputs, ca.SX.zeros(self.inputs.shape))

    def input_limits(self) -> ca.SX:
        """A row for each further input: its bounds and its fastest change, in its own unit."""
        rows = ([x.to_casadi(self._of_conditions) for x in u.limits] for u in self._problem.inputs)
        return ca.vertcat(ca.SX(0, 3), *(ca.horzcat(*row) for row in rows))

    def station(self) -> dict[str, ca.SX]:
        """The ground station's figures, of a spec that has a winch."""
        figures = self._problem.station_figures
        return {name: graph.to_casadi(self._of_conditions) for name, graph in figures.items()}

    def pull(self) -> dict[str, ca.SX]:
        """The tether force and the airspeed, of a spec with a kg.Station."""
        station = self._problem.station
        assert station is not None
        airspeed = station.airspeed.to_casadi(self.symbols) if station.airspeed else ca.SX(0)
        return {"force": self.measured[self._problem.force_index], "airspeed": airspeed}

    def turning(self) -> list[ca.SX]:
        """The turn rate, and the gain and the speed over their usual ones."""
        return [self.rate[-1], self.gain_factor, self._speed]

    def settled(self) -> ca.SX:
        """The state, with each speed that has inertia at its steady value for the point."""
        return with_inertia_settled(self._problem, self.state, self.state_rate)

    def planned_stage(self) -> list[ca.SX]:
        """One stage of the guidance: the next state, and its slopes by the state and the command.

        The command ramps to its value at the stage's end. A guess that flies over the zenith is
        held short of it, since the azimuth's slopes there would swamp every other number. Aloft
        a fast kite slows on its way there. At its present speed it would race round the zenith,
        where the least change of a plan decides on which side it passes.
        """
        step = self._problem.guidance.step
        change = step / (self.symbols["lag"] + step) * (self.command - self.turn)
        change = ca.vertcat(change, self.commands[1:, 0] - self.inputs)
        last = ca.vertcat(self.turn + change[0], self.commands[1:, 0])
        ratio = ca.SX.sym("(ratio aloft)")  # It holds through the stage, and has no slopes.
        rate = self.rate if self._problem.has_own_turn_law else self._rate_at(ratio)[0]
        stiff = StiffMotion(self.motion, rate, self._problem.stiffness)
        following = ca.vertcat(self._moved(step, last, rate, stiff), last, change)
        slopes = [ca.jacobian(following, x) for x in (self._deviating(), self.commands)]
        following[0] = ca.if_else(following[0] > HIGHEST_GUESS, HIGHEST_GUESS, following[0])
        return ca.substitute(stiff.filled(following, *slopes), [ratio], [self._lasting_speed_ratio])

    def _deviating(self) -> ca.SX:
        """The guidance's states, with an idle symbol for each that no plan can move, as a wind.

        With several inputs the stages are large, so they get no slopes by such a state.
        """
        planned, further = ca.SX(self.planned), range(2, len(self._problem.states))
        still = list(further) if self._problem.inputs else []
        for _ in further:
            moving = self.point[[i for i in range(self.point.numel()) if i not in still]]
            still = [i for i in still if not ca.depends_on(self.rate[i], moving)]
        for index in still:
            planned[index] = ca.SX.sym("(idle)")
        return planned

    def rows(self, aim: ca.SX, aim_change: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Values and gradients at a stage's end.

        `aim` is the path's point there, and `aim_change` how far its controls have moved.
        """
        problem, turn = self._problem, self.motion.numel()
        expressions = ca.vertcat(*(row.expression.to_casadi(self.symbols) for row in problem.rows))
        for index, row in enumerate(problem.rows):
            if isinstance(row, Constraint) and row.is_on_speed:
                flown = self.speed_ratio * expressions[index]
                expressions[index] = ca.if_else(self._is_aloft, 2 * row.bounds[0], flown)
            elif isinstance(row, Cost) and row.aloft_factor != 1:
                expressions[index] *= ca.if_else(self._is_aloft, row.aloft_factor, 1)
        variables = ca.vertcat(self.planned, self.commands)
        lead = self.symbols["lag"] / problem.guidance.step * aim_change[0]
        commands = ca.vertcat(aim[turn] + lead, aim[turn + 1 :, 0])
        on_path = ca.substitute(expressions, variables, ca.vertcat(aim, aim_change, commands))
        values = ca.SX(expressions)
        gradients = ca.jacobian(expressions, ca.vertcat(self._deviating(), self.commands))

        # The aim is abreast of the kite, so it moves along with it. Costs that left this out would
        # hold each stage to where it was in the last plan.
        given = ca.vertcat(self.point, self.disturbance)
        velocity = ca.substitute(self.rate, given, ca.vertcat(aim, *CALM))
        follows = ca.if_else(self._is_aloft, 0, AIM_FOLLOWS)
        time_per_angle = follows * velocity[:2] / (ca.sumsqr(velocity[:2]) + _STANDSTILL**2)
        aim_rates = ca.jacobian(on_path, aim)[:, :turn] @ velocity
        for index, row in enumerate(problem.rows):
            if isinstance(row, Cost) and row.target is None:
                values[index] -= on_path[index]
                gradients[index, :2] -= aim_rates[index] * time_per_angle.T
            elif isinstance(row, Cost):
                values[index] -= row.target
        # Aloft, the heading limit is measured from straight up.
        values[-1] += ca.if_else(self._is_aloft, problem.figure.centre_heading, 0)
        return values, gradients

    def filtered(
        self, position: ca.SX, position_rate: ca.SX, settled: ca.SX
    ) -> tuple[ca.SX, ca.SX]:
        """The rates at the actuator's delayed position, and their derivatives for the filter.

        Those are taken at the `settled` speed ratio and parameters. The ratio and the model's speed
        are hard to tell apart, and the filter would take the noise in their estimates for evidence.
        """
        felt = self.symbols["gain"] * position
        rate = ca.substitute(self._stiff.mean_rate(self._problem.sample_time), self.turn, felt)
        by_parameters = self._by_fitted(rate, position, position_rate)
        # The filter estimates the logarithm of the wind's speed, which scales both of these.
        wind = ca.vertcat(self.aloft_wind, self.aloft_speed)
        by_wind = ca.jtimes(rate, wind, wind)
        sway = ca.fabs(rate[1]) * ca.cos(self.state[0])
        by_wind = ca.if_else(sway > TELLING_SWAY * self.aloft_wind, by_wind, 0)
        by_states = ca.jacobian(rate, ca.vertcat(self.motion, self.speed_ratio, self.drift))
        slopes = ca.horzcat(by_states, *by_parameters, ca.if_else(self._is_aloft, by_wind, 0))
        if self._stiff:
            rate, slopes = ca.substitute(self._stiff.filled(rate, slopes), [self.turn], [felt])
        return rate, ca.substitute(slopes, ca.vertcat(self.speed_ratio, self.parameters), settled)

    def observed(self, position: ca.SX, position_rate: ca.SX) -> tuple[ca.SX, ca.SX]:
        """What the measurements should read, and their derivatives for the filter."""
        value = ca.substitute(self.measured, self.turn, self.symbols["gain"] * position)
        by_states = ca.jacobian(value, ca.vertcat(self.motion, self.speed_ratio, self.drift))
        by_parameters = self._by_fitted(value, position, position_rate)
        return value, ca.horzcat(by_states, *by_parameters, ca.SX(value.numel(), 1))

    def _by_fitted(self, value: ca.SX, position: ca.SX, position_rate: ca.SX) -> list[ca.SX]:
        return [
            -position_rate * ca.jacobian(value, position)
            if fitted.name == "delay"
            else ca.jacobian(value, self.symbols[fitted.name])
            for fitted in fitted_parameters(self._problem)
        ]

    def _half_way(self, start: ca.SX, rate: ca.SX, duration: ca.SX | float) -> ca.SX:
        """The midpoint rule's first step. It is implicit in further states, which may be quick.

        Each of those settles to where the others have got to, or a fast one would swing up.
        """
        further, change = range(2, len(self._problem.states)), duration / 2 * rate
        for index in further:
            change[index] = 0
        for index in further:
            own = ca.vertcat(rate[index], ca.jacobian(rate[index], start[index]))
            moved, slope = ca.vertsplit(ca.substitute(own, start, start + change))
            change[index] = duration / 2 * moved / (1 - duration / 2 * slope)
        return start + change
