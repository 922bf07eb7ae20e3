"""Test vectors for each block of a controller that plans the steering."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.status import FAULTS
from kitegen.interface import Array, SteeringRequest
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.steering import CALM
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.estimation import predictor
from kitegen.reference.steering.guidance import guidance
from kitegen.reference.steering.guidance.tracker import Tracker
from kitegen.reference.steering.inputs import Inputs
from kitegen.reference.steering.model import Disturbance
from kitegen.reference.steering.paths import pursuit
from kitegen.reference.steering.paths.path import Figure
from kitegen.verify.blocks import (
    SAMPLES,
    constant_vectors,
    flat,
    nearby_conditions,
    nearby_signals,
    problem_count,
)
from kitegen.verify.independent import solver_vectors
from kitegen.verify.model_case import ModelCase
from kitegen.verify.probe import Block, Vector


class SteeringBlockVectors:
    def __init__(self, reference: SteeringReference, reach: float, is_single: bool) -> None:
        """A limit within `reach` of a command counts as met."""
        self._reach, self._is_single = reach, is_single
        self._reference, self._problem, self._model = reference, reference.problem, reference.model
        self._figure, self._path = reference.figure, reference.path
        self._random = np.random.default_rng(1703)
        self._motions = len(self._problem.states) + 1

    def __iter__(self) -> Iterator[Vector]:
        yield from constant_vectors(self._problem, self._reference.path_status, ())
        for block in (self._equations, self._points, self._delay_compensation, self._tracking):
            for _ in range(SAMPLES):
                yield from block()
        for _ in range(problem_count(self._problem)):
            yield from self._guidance()
        # Dividing by the least gain loses too many digits for single precision.
        for _ in range(0 if self._is_single else SAMPLES):
            yield from self._equations(has_least_gain=True)
            yield from self._delay_compensation(has_least_gain=True)

    def _equations(self, has_least_gain: bool = False) -> Iterator[Vector]:
        problem, conditions, disturbance = self._problem, self._conditions(), self._disturbance()
        point, aim = self._near_path(0.05, 1.0), self._near_path(0.05, 1.0)
        command, change, position, speed = self._random.normal(0, 0.3, 4)
        settled = np.array([1.1, *self._conditions().parameters.values()])
        if has_least_gain:
            conditions, disturbance = self._slowed(conditions, disturbance)
            settled = np.array([disturbance.speed_ratio, *conditions.parameters.values()])
            command *= self._random.choice([1, 10])  # Such a kite may need more than full steering.
        further = self._random.normal(0, 0.1, (2, len(problem.inputs)))
        commands = np.r_[command, point[self._motions + 1 :] + further[0]]
        case = ModelCase(
            conditions, disturbance, point, aim, settled, commands, np.r_[change, further[1]],
            position, speed,
        )  # fmt: skip
        yield from case.vectors(self._model, self._is_single)

    def _points(self) -> Iterator[Vector]:
        figure, phase, path = self._figure, self._random.uniform(-0.5, 1.5), self._path
        point, slope = figure.at(phase)
        if isinstance(figure, Figure):
            timing = [figure.period, figure.heading(phase), figure.pace(phase) * figure.bend(phase)]
        else:
            timing, slope = [figure.duration, figure.pace(phase)], slope[: self._motions]
        if self._problem.is_general:  # A slope has the rounding of the values about it.
            slope = slope / np.maximum(np.abs(point[: len(slope)]), 1)
        expected = np.r_[timing, point, slope / math.tau, path.states[3], path.headings[3]]
        yield Vector(Block.PATH, [phase], [("path", expected)])
        near = self._near_path(0.1, 1.0)[: None if self._problem.paths else self._motions]
        nearest = {figure.nearest(near + self._random.normal(0, 2e-4, len(near))) for _ in range(9)}
        for stored in self._problem.paths[:1]:  # Such a phase is not exact in single precision.
            nearest = {round(phase * len(stored.durations)) for phase in nearest}
        if len(nearest) == 1:  # Else single precision could fairly choose another point.
            yield Vector(Block.NEAREST, near, [("nearest point", list(nearest))])

    def _delay_compensation(self, has_least_gain: bool = False) -> Iterator[Vector]:
        problem, random, delays = self._problem, self._random, self._problem.steering.delay
        delay = random.choice(
            [delays.lower, random.uniform(delays.lower, delays.upper)], p=[0.1, 0.9]
        )
        parameters = {
            **self._conditions().parameters,
            "delay": delay,
            "lag": random.uniform(0, 0.3),
        }
        conditions = Conditions(
            parameters, problem.line_length, nearby_signals(problem, random, 0.2)
        )
        disturbance = self._disturbance()
        if has_least_gain:
            conditions, disturbance = self._slowed(conditions, disturbance)
        # Sometimes more commands than the C's ring buffer holds. Some exceed the actuator's limits.
        count = math.ceil(delay / problem.sample_time) + random.integers(1, 60)
        commands = (problem.steering.limit or 1) * np.cumsum(random.normal(0, 0.1, count))
        commands *= min(1, 3 / abs(parameters["gain"] * (problem.steering.limit or 1)))
        actuator, motion = Actuator(problem), self._near_path(0.02, 0.3)[: self._motions]
        wanted = np.cumsum(random.normal(0, 0.1, (count, len(problem.inputs))), axis=0)
        if problem.inputs:
            actuator.inputs.rest(limits := self._model.input_limits(conditions))
        for actuator.sent, shares in zip(commands, wanted, strict=True):
            actuator.move(parameters["lag"])
            if problem.inputs:
                actuator.inputs.send(limits, delay, shares)
        ahead = predictor.look_ahead(self._model, conditions, motion, disturbance, actuator)
        turns = np.multiply(
            parameters["gain"], [actuator.past(delay), actuator.goal(parameters["lag"])]
        )
        given = np.r_[
            flat(conditions), disturbance.numbers, motion, count, np.c_[commands, wanted].ravel()
        ]
        yield Vector(
            Block.PREDICTOR,
            given,
            [("predictor", np.r_[ahead.point, ahead.disturbance.drift, turns])],
        )

    def _tracking(self) -> Iterator[Vector]:
        """The guess is taken for the plan, so that the solver's accuracy plays no part."""
        request = self._request(0.02, 0.3, rate_share=self._random.uniform(0.3, 1))
        request = dataclasses.replace(request, parameters=self._conditions().parameters)
        rollout = guidance.rollout_of(self._model, request)
        spread, error = (
            10 ** self._random.uniform(-3, 0),
            self._random.normal() * self._random.choice([0.003, 0.5]),
        )
        conditions = Conditions(request.parameters, request.line_length, request.signals)
        disturbance = Disturbance.requested(request.speed_ratio, request.drift, *request.aloft)
        ahead = predictor.Outlook.at(self._model, conditions, request.start, disturbance)
        tracker = Tracker.of_plan(
            self._model, conditions, ahead, rollout, rollout.commands[..., 0], spread
        )
        gain, given = request.parameters["gain"], np.r_[request.flatten(), spread, error]
        yield Vector(Block.TUNING, given, [("tuning", [gain * tracker.gain])])
        turns = [
            gain * tracker.track(ahead.heading + error)
            for _ in range(self._problem.guidance.interval)
        ]
        yield Vector(Block.TRACKER, given, [("tracker", [*turns, tracker.heading])])

    def _guidance(self) -> Iterator[Vector]:
        requests = {
            "easy": self._request(2e-4, 2e-3, rate_share=2),
            "saturated": self._request(0.1, 1.0, rate_share=self._random.uniform(0.02, 0.5)),
            "outside the window": self._request(0.35, 1.0, rate_share=1),
        }
        unsolvable = np.full_like(requests["saturated"].start, math.nan)
        requests["fallback"] = dataclasses.replace(requests["saturated"], start=unsolvable)
        for kind, request in requests.items():
            solution = guidance.solve(self._model, request)
            expected = np.r_[solution.status & FAULTS, solution.commands.ravel()]
            yield Vector(Block.GUIDANCE, request.flatten(), [(f"QP, {kind}", expected)])
            spread = 10 ** self._random.uniform(-3, -0.7)
            yield from solver_vectors(solution.status, self._reach, spread)

    def _request(
        self, angle_spread: float, heading_spread: float, rate_share: float
    ) -> SteeringRequest:
        return steering_request(
            self._reference, self._random, angle_spread, heading_spread, rate_share
        )

    def _slowed(
        self, conditions: Conditions, disturbance: Disturbance
    ) -> tuple[Conditions, Disturbance]:
        """A kite so slow that its gain is near the least. Terms that the spec has off are on."""
        slowed = {
            p.name: 0.4 * (conditions.parameters[p.name] if p.value else min(p.upper, 1))
            for p in self._problem.parameters
        }
        slope = self._random.choice([1.0, 2.0], p=[0.8, 0.2])
        parameters = {**conditions.parameters, **slowed}
        parameters |= {} if self._problem.has_own_turn_law else {"gain_slope": float(slope)}
        return (
            dataclasses.replace(conditions, parameters=parameters),
            dataclasses.replace(disturbance, speed_ratio=self._random.uniform(0.15, 0.65)),
        )

    def _conditions(self) -> Conditions:
        return nearby_conditions(self._problem, self._random)

    def _disturbance(self) -> Disturbance:
        random = self._random
        aloft = random.uniform((0.02, 0.2), (0.1, 0.6)) * (random.random() < 0.3)
        return Disturbance.requested(random.uniform(0.7, 1.3), random.normal(0, 0.1), *aloft)

    def _near_path(self, angle_spread: float, heading_spread: float) -> Array:
        phase = self._random.random()
        return _near(self._reference, self._random, phase, angle_spread, heading_spread)


def steering_request(
    reference: SteeringReference,
    random: np.random.Generator,
    angle_spread: float,
    heading_spread: float,
    rate_share: float,
) -> SteeringRequest:
    """A cold problem that starts off the path, with `rate_share` of the actuator's speed."""
    problem, figure, model = reference.problem, reference.figure, reference.model
    phase = random.random()
    conditions = figure.conditions if isinstance(figure, Figure) else _nominal_conditions(problem)
    start = _near(reference, random, phase, angle_spread, heading_spread)
    speed = min(problem.steering.rate_limit or UNBOUNDED, 4 * (problem.steering.limit or 1))
    rate_limit = rate_share * abs(conditions.parameters["gain"]) * speed
    limits, calm, at = (
        _input_limits(reference, random, rate_share),
        Disturbance(),
        len(problem.states) + 1,
    )
    guess = np.zeros((1 + len(problem.inputs), problem.guidance.horizon))
    if isinstance(figure, Figure):
        guess[0] = pursuit.first_guess(model, figure, phase, 1.0)
    else:
        guess[0] = figure.first_guess(phase, 1.0)

    def aims_of(guess: Array, rate_limit: float) -> Array:
        plan = guess.reshape(problem.plan_shape)
        flown = guidance.Rollout(
            model, conditions, start, calm, start[at], rate_limit, plan, limits
        )
        motions = np.vstack([start[:at], flown.states[:, :at]])
        if isinstance(figure, Figure):
            return pursuit.along_path(model, conditions, figure, phase, motions, calm)[0]
        return figure.aims(conditions, phase, motions, 1.0, 0.0)[0]

    guess = aims_of(guess, UNBOUNDED)[1:, at:].T
    return SteeringRequest(
        start,
        start[at],
        rate_limit,
        aims_of(guess, rate_limit),
        guess.reshape(problem.plan_shape),
        conditions.parameters,
        conditions.line_length,
        input_limits=limits,
        signals=nearby_signals(problem, random, 0.1),
    )


def _input_limits(
    reference: SteeringReference, random: np.random.Generator, rate_share: float
) -> Array:
    """Of a request. Some inputs have a share of their range, or have sent part of the plan."""
    problem, rows = reference.problem, np.empty((0, 4))
    if problem.inputs:
        stated = reference.model.input_limits(_nominal_conditions(problem))
        rows = Inputs(problem).plan_limits(stated, problem.steering.delay.value)
        rows[:, :2] *= random.choice([1, 1, 0.3, 0], (len(rows), 1))
        rows[:, 2] = rate_share * np.minimum(rows[:, 2], 4)
        rows[:, 3] += random.choice([0, 0, 2], len(rows))
    return rows


def _nominal_conditions(problem: Problem) -> Conditions:
    return Conditions(problem.defaults, problem.line_length)


def _near(
    reference: SteeringReference,
    random: np.random.Generator,
    phase: float,
    angle_spread: float,
    heading_spread: float,
) -> Array:
    """A point that is off the path by up to these spreads, in rad."""
    problem, figure = reference.problem, reference.figure
    point, heading = figure.at(phase)[0], len(problem.states)
    if isinstance(figure, Figure):
        motion = np.append(point, figure.heading(phase))
        turn_rate = figure.pace(phase) * figure.bend(phase)
        turn = reference.model.needs(figure.conditions, motion[None], CALM, turn_rate)
        point = np.r_[motion, turn, np.zeros(len(problem.inputs))]
    point[:2] += random.uniform(-angle_spread, angle_spread, 2)
    point[heading] += random.uniform(-heading_spread, heading_spread)
    if problem.is_general:
        point[2:heading] *= 1 + angle_spread * random.uniform(-0.3, 0.3, heading - 2)
        point[heading + 2 :] += heading_spread * random.uniform(-0.3, 0.3, len(problem.inputs))
    return point
