"""The outer loop: when a plan is made, and what it aims for."""

import math

import numpy as np

from kitegen.contract.constants.kinematic import WAVY_LEAN
from kitegen.contract.constants.steering import (
    PLANNED_SPEED,
    PURSUIT_LOST_TURN,
    RECOVERY_SPEED,
    STEEP_DIVE,
)
from kitegen.contract.status import Status
from kitegen.interface import Solution, SteeringRequest
from kitegen.ir.problem import UNBOUNDED
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.monitor import climb_heading
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.predictor import Outlook
from kitegen.reference.steering.guidance import guidance, input_plan
from kitegen.reference.steering.guidance.heading_hold import at_heading
from kitegen.reference.steering.guidance.tracker import Tracker
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.modes.orders import Orders
from kitegen.reference.steering.modes.own_orders import OwnOrders
from kitegen.reference.steering.paths.choice import PathChoice
from kitegen.reference.steering.paths.route import FigureRoute, StoredRoute


class OuterLoop:
    """Its plan, and what that was made from, stand until the next one."""

    request: SteeringRequest
    rollout: guidance.Rollout
    tracker: Tracker

    def __init__(
        self,
        model: SteeringModel,
        estimator: Estimator,
        orders: Orders | OwnOrders,
        route: FigureRoute | StoredRoute,
        choice: PathChoice | None,
    ) -> None:
        self._model, self._estimator, self._orders = model, estimator, orders
        self._route, self._choice = route, choice
        self.plan = Solution(np.zeros(model.problem.plan_shape), Status.OK, 0)
        self._plans_aloft = False

    def step(self, last: Mode, mode: Mode, ahead: Outlook, actuator: Actuator, drop: float) -> int:
        """Make a new plan if it is time to, `drop` rad below the path. Gives the iterations."""
        self._route.wait(ahead.disturbance.speed_ratio)
        is_due = mode not in (last, Mode.FIGURE)
        if not is_due and self.tracker.age < self._model.problem.guidance.interval:
            return 0
        self._find_place(mode, ahead)
        self._make_plan(mode, ahead, actuator, drop)
        return self.plan.iterations

    def _follows_path(self, mode: Mode) -> bool:
        """A heavy kite that climbs blind falls over, so it keeps to its figure while it may."""
        may_keep_on = self._estimator.knows_height and not self._estimator.is_aloft
        return mode.is_guided or (mode == Mode.BLIND and may_keep_on)

    def _find_place(self, mode: Mode, ahead: Outlook) -> None:
        """The aim's place on the path is sought afresh when the kite joins it, or has lost it."""
        route, joins = self._route, mode == Mode.ENGAGING
        is_lost = abs(route.path.heading_error(ahead.heading, route.phase)) > PURSUIT_LOST_TURN
        if joins and self._choice:
            self._choice.join(ahead.point)
        elif joins or (self._follows_path(mode) and is_lost):
            route.phase = route.path.nearest(ahead.point)
        elif self._follows_path(mode) and self._choice:
            self._choice.improve(self._estimator.conditions, ahead.point)

    def _make_plan(self, mode: Mode, ahead: Outlook, actuator: Actuator, drop: float) -> None:
        model, problem, conditions = self._model, self._model.problem, self._estimator.conditions
        gain, disturbance = conditions.parameters["gain"], ahead.disturbance
        stages = problem.guidance.interval * problem.sample_time / problem.guidance.step
        guess = guidance.aged(self.plan.commands, stages)
        if mode == Mode.ENGAGING:
            np.atleast_2d(guess)[0] = self._route.first_guess(disturbance.speed_ratio)
        input_limits = input_plan.begin(model, conditions, actuator.inputs, guess)

        previous = gain * actuator.goal(conditions.parameters["lag"])
        # A recovery keeps actuator speed in reserve to end its turn, unless the dive is steep.
        is_wary = mode == Mode.RECOVERING and math.cos(ahead.heading) > STEEP_DIVE
        share = RECOVERY_SPEED if is_wary else PLANNED_SPEED
        rate_limit = share * abs(gain) * (problem.steering.rate_limit or UNBOUNDED)
        feedback = self._feedback_for_guess(ahead, stages)
        rollout = self.rollout = guidance.Rollout(
            model,
            conditions,
            ahead.point,
            disturbance,
            previous,
            rate_limit,
            guess,
            input_limits,
            feedback,
        )
        motion = len(problem.states) + 1
        motions = np.vstack([ahead.point[:motion], rollout.states[:, :motion]])
        if self._follows_path(mode):
            aims = self._route.aims(conditions, motions, disturbance, drop)
        else:
            wanted = self._heading_to_hold(mode, ahead)
            aims = at_heading(model, conditions, wanted, motions, disturbance)
        self.request = SteeringRequest(
            ahead.point,
            previous,
            rate_limit,
            aims,
            rollout.commands if feedback else guess,
            conditions.parameters,
            conditions.line_length,
            disturbance.speed_ratio,
            disturbance.drift,
            (disturbance.aloft_wind, disturbance.aloft_speed),
            input_limits,
            signals=conditions.signals,
        )
        self.plan = rollout.optimum(aims)
        self.tracker = Tracker.of_plan(
            model,
            conditions,
            ahead,
            rollout,
            self.plan.commands[..., 0],
            self._estimator.heading_spread,
        )

    def _heading_to_hold(self, mode: Mode, ahead: Outlook) -> float:
        """Off the path: down to it, up to the zenith, or up and away from the ground."""
        aside = ahead.point[1] - self._route.path.centre[1]
        orders = self._orders
        sways = isinstance(orders, Orders) and orders.parking.must_sway
        if self._estimator.rides_waves and not sways:
            return WAVY_LEAN * climb_heading(aside)
        if self._estimator.is_aloft:
            return orders.heading(mode, aside)
        if mode == Mode.JOINING:  # Under a pilot, only the limits are left to keep.
            return ahead.heading
        up = self._model.problem.figure.centre_heading and unwrap(0, ahead.heading)
        return up + climb_heading(aside) if mode == Mode.RECOVERING else up

    def _feedback_for_guess(self, ahead: Outlook, stages: float) -> guidance.Feedback | None:
        """Aloft the heading is unstable, and no path draws it back.

        Flown blindly, a plan would end far from where it meant to, and each would undo the last.
        So it is flown with the tracker's feedback.
        """
        was_aloft, self._plans_aloft = self._plans_aloft, ahead.disturbance.is_aloft
        if not (was_aloft and self._plans_aloft) or Status.SOLVER_FAILED in self.plan.status:
            return None
        gain = self.tracker.gain * self.request.parameters["gain"]
        return guidance.Feedback(gain, self.rollout.expected_turn(self.plan.commands, stages))
