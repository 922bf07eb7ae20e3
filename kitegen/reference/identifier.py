"""Identification in flight: block means, a fit every half cycle, and how much of it to take."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from kitegen.interface import Array
from kitegen.ir import scheme
from kitegen.ir.status import Status
from kitegen.reference import fits
from kitegen.reference.fits import Fit, FlightPoint
from kitegen.reference.model import Model
from kitegen.reference.numbers import clip, unwrap

Update = tuple[Mapping[str, float], Status]


class Identifier:
    def __init__(self, model: Model) -> None:
        problem = model.problem
        self._model, self._problem = model, problem
        self._block_time = problem.block_length * problem.sample_time
        self._samples: list[Array] = []  # Of the open block: the state, line length and steering.
        self._is_good = True
        self._blocks: deque[Array] = deque(maxlen=3)  # Good ones in a row.
        self._headings: deque[float] = deque(maxlen=scheme.FIT_TURN_BLOCKS + 1)  # Unwrapped.
        self._steering: deque[float] = deque(maxlen=problem.block_lags + scheme.FIT_TURN_BLOCKS + 1)
        self._points: list[FlightPoint] = []
        self._stride = 1
        self._pending: Update | None = None
        self._wait = 0  # Steps until the C has worked through that fit.
        self._begin_half_cycle()

    def _begin_half_cycle(self) -> None:
        self._elapsed_blocks = 0
        self._swing = [0.0]
        self._turns: list[float] = []
        self._pushes: list[Array] = []

    def step(
        self, sample: Array, is_good: bool, path_length: int, estimates: Mapping[str, float]
    ) -> Update:
        """The estimates after one more sample, and a verdict if a fit has just ended."""
        block_length = self._problem.block_length
        half_cycle = max(path_length // (2 * block_length), scheme.FIT_LEAST_BLOCKS)
        self._samples.append(sample)
        self._is_good &= is_good
        if len(self._samples) == block_length:
            self._end_block(half_cycle)

        if self._pending is not None:
            self._wait -= 1
        elif self._elapsed_blocks >= half_cycle:
            self._pending = self._fit(estimates)
            self._points = []
            self._begin_half_cycle()
        if self._pending is None or self._wait > 0:
            return estimates, Status.OK
        update, self._pending = self._pending, None
        return update

    def _end_block(self, half_cycle: int) -> None:
        block = np.mean(self._samples, axis=0)
        self._blocks.append(block)
        if not self._is_good:
            self._blocks.clear()
        self._steering.appendleft(block[-1])
        self._samples, self._is_good = [], True
        self._elapsed_blocks += 1

        point = self._middle_point()
        if point is None:
            self._headings.clear()
            return
        self._note_heading(point.heading)
        if self._pending is None and len(self._points) < scheme.FIT_SAMPLES:
            if not self._points:
                self._stride = math.ceil(half_cycle / scheme.FIT_SAMPLES)
            if self._elapsed_blocks % self._stride == 0:
                self._points.append(point)

    def _middle_point(self) -> FlightPoint | None:
        """The middle of the last three blocks, with its velocity, unless that is just noise."""
        if len(self._blocks) < 3:
            return None
        problem, (before, middle, after) = self._problem, self._blocks
        rates = (after[:2] - before[:2]) / (2 * self._block_time)
        up, across = rates[0], rates[1] * math.cos(middle[0])
        noise = (
            problem.estimator.angle_noise / self._block_time / math.sqrt(2 * problem.block_length)
        )
        if math.hypot(up, across) <= scheme.FIT_LEAST_SIGNAL * noise:
            return None
        heading = unwrap(math.atan2(across, up), problem.figure.centre_heading)
        return FlightPoint(middle[:-2], heading, middle[-2], rates)

    def _note_heading(self, heading: float) -> None:
        if self._headings:
            heading = unwrap(heading, self._headings[-1])
            self._swing.append(self._swing[-1] + heading - self._headings[-1])
        self._headings.append(heading)
        if all(len(past) == past.maxlen for past in (self._headings, self._steering)):
            trapezoid = np.convolve(np.ones(scheme.FIT_TURN_BLOCKS), [0.5, 0.5]) * self._block_time
            self._turns.append(self._headings[-1] - self._headings[0])
            self._pushes.append(np.convolve(list(self._steering)[1:], trapezoid, "valid"))

    def _fit(self, old: Mapping[str, float]) -> Update:
        problem, has_turned = self._problem, np.ptp(self._swing) >= scheme.FIT_LEAST_SWING
        turns, pushes = np.array(self._turns), np.array(self._pushes)
        found = [
            fits.fit_steering(problem, turns, pushes, old["gain"]) if has_turned else fits.REJECTED
        ]
        if any(parameter.identify for parameter in problem.parameters):
            found.append(fits.REJECTED)
            if has_turned and len(self._points) >= scheme.FIT_LEAST_SAMPLES:
                found[-1] = fits.fit_model(self._model, self._points, self._stride, old)
                steps_a_pass = math.ceil(len(self._points) / scheme.FIT_SLICE)
                self._wait = (self._model.fit_iterations + 1) * steps_a_pass
        estimates, verdict = dict(old), Status.OK
        for fit in found:
            verdict |= self._take(fit, estimates)
        return estimates, verdict

    def _take(self, fit: Fit, estimates: dict[str, float]) -> Status:
        """Move the estimates toward a fit, as far as it is trusted."""
        if fit.trust == 0:
            return Status.FIT_REJECTED
        is_damped = fit.trust < 1 or fit.at_bound
        for parameter in self._problem.all_parameters:
            if parameter.name in fit.values:
                old = estimates[parameter.name]
                # A model parameter may be near zero, where a share of its span is the better measure.
                span = (
                    parameter.upper - parameter.lower
                    if parameter in self._problem.parameters
                    else 0
                )
                most = scheme.FIT_MAX_CHANGE * max(abs(old), span / 10)
                change = fit.trust * (fit.values[parameter.name] - old)
                is_damped |= abs(change) > most
                estimates[parameter.name] = old + clip(change, -most, most)
        return Status.PARAMETERS_UPDATED | (Status.FIT_DAMPED if is_damped else Status.OK)
