"""The filter on one log, at any values of the unknowns."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from scipy import interpolate

from kitegen.identify.actuator import Actuator, Limits
from kitegen.identify.filtering import start
from kitegen.identify.filtering.kalman import Filtered, Kalman, Readings
from kitegen.identify.filtering.samples import Samples
from kitegen.identify.filtering.unknowns import Noises
from kitegen.interface import Array
from kitegen.ir.problem import Problem, State
from kitegen.ir.stored_path import wind_direction

# The spreads at the start of a phase.
_PLACE, _LINE, _DIRECTION = 0.01, 1.0, 0.2  # rad, m, rad
_HEADING, _SPEED_RATIO, _DRIFT = 0.5, 0.1, 0.1  # rad, a share, rad/s
_SHARE = 0.3  # Of a further state's value, unless the spec states a larger spread.


ACTUATOR_SPEED = "(actuator speed)"  # Its logarithm is an unknown, where only the turns show it.


class LogFilter:
    def __init__(self, problem: Problem, samples: Samples, limits: Limits) -> None:
        self.problem, self.samples, self.rate = problem, samples, limits.rate
        self.kalman, self.noises = Kalman(problem, samples.track.step), Noises(problem, samples)
        self.actuator = Actuator(samples.track, limits.travel)
        self._position = functools.lru_cache(4)(self._position_over_time)
        self._direction = wind_direction(problem)
        self.initial = {state.name: state.initial for state in problem.states[2:]}
        if self._direction in self.initial:
            self.initial[self._direction] = start.downwind(samples.track)
        self._headings = [start.heading(samples.track, phase.start) for phase in samples.phases]

    def given(self, values: Mapping[str, float]) -> Array:
        """What drives the model at each sample."""
        track, problem = self.samples.track, self.problem
        # The controller's actuator moves one sample after its command. That is no part of the
        # delay.
        earlier = np.minimum(values["delay"] + problem.sample_time, track.elapsed)
        rate = math.exp(values[ACTUATOR_SPEED]) if ACTUATOR_SPEED in values else self.rate
        felt = self._position(rate, values["lag"])(track.time - earlier)
        parameters = np.tile([values[name] for name in problem.defaults], (len(track), 1))
        inputs = self.samples.inputs.at(values)
        return np.c_[felt, inputs, parameters, track.line_length, track.signals]

    def run(self, values: Mapping[str, float], readings: Readings) -> Filtered:
        given = self.given(values)
        noises = self.noises.wander(values), self.noises.of_sensors(values)
        parts = [
            self.kalman.run(
                *self._first(phase.start, heading), given[phase], readings[phase], *noises
            )
            for phase, heading in zip(self.samples.phases, self._headings, strict=True)
        ]
        return Filtered(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def first_states(self) -> Array:
        """For each sample, the state that a filter would start from."""
        track = self.samples.track
        return np.array([self._first(k, course)[0] for k, course in enumerate(track.course)])

    def _first(self, index: int, heading: float) -> tuple[Array, Array]:
        track, problem = self.samples.track, self.problem
        first = [*track.angles[index], *self.initial.values(), heading, 1.0, 0.0]
        spreads = [_PLACE, _PLACE, *map(self._spread, problem.states[2:])]
        if problem.line_state is not None:
            first[problem.line_state], spreads[problem.line_state] = track.line_length[index], _LINE
        return np.array(first), np.array([*spreads, _HEADING, _SPEED_RATIO, _DRIFT])

    def _spread(self, state: State) -> float:
        """A log may begin anywhere, so even a state that has no noise is unknown at first."""
        if state.name == self._direction:
            return _DIRECTION * bool(state.noise)
        usual = max(_SHARE * abs(self.initial[state.name]), state.spread)
        return min(usual, (state.upper - state.lower) / 4)

    def _position_over_time(self, rate: float | None, lag: float) -> interpolate.CubicSpline:
        positions = self.actuator.positions(rate, lag)
        return interpolate.CubicSpline(self.samples.track.time, positions)
