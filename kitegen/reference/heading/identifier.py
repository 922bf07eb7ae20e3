"""Identification in flight: block means, a fit every half cycle, and how much of it to take."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.contract.constants.heading import (
    FIT_CLEAN_TURN,
    FIT_FIRST_FACTOR,
    FIT_FIRST_SAG_RIDGE,
    FIT_LEAST_BLOCKS,
    FIT_LEAST_ERROR,
    FIT_LEAST_SAMPLES,
    FIT_LEAST_SIGNAL,
    FIT_LEAST_SWING,
    FIT_MAX_AGEING,
    FIT_MAX_FACTOR,
    FIT_MAX_SAG,
    FIT_OUTLIER_SHARE,
    FIT_PATIENCE,
    FIT_POOR_SPEED,
    FIT_POOR_TURN,
    FIT_SAG_RIDGE,
    FIT_SAMPLES,
    FIT_SIDEWAYS,
    FIT_SLICE,
    FIT_SPEED_WANDER,
    FIT_TURN_BLOCKS,
    FIT_TURN_WANDER,
)
from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.reference.common.numbers import clip, unwrap
from kitegen.reference.heading import fits
from kitegen.reference.heading.fits import Fit, FlightPoint
from kitegen.reference.heading.model import Model


@dataclass(frozen=True)
class Update:
    estimates: Mapping[str, float]
    sag: float  # rad/s that gravity turns a level kite downward
    verdict: Status


class Identifier:
    def __init__(self, model: Model) -> None:
        problem = model.problem
        self._model, self._problem = model, problem
        self._block_time = problem.block_length * problem.sample_time
        self._samples: list[Array] = []  # Of the open block: the state, line length and steering.
        self._is_good = True
        self._blocks: deque[Array] = deque(maxlen=3)  # The latest consecutive good blocks.
        self._headings: deque[float] = deque(maxlen=FIT_TURN_BLOCKS + 1)  # Unwrapped.
        self._steering: deque[float] = deque(maxlen=problem.block_lags + FIT_TURN_BLOCKS + 1)
        self._points: list[FlightPoint] = []
        self._direction = self._sag = 0.0
        self._pending: Update | None = None
        self._wait = 0  # Steps until the C, which spreads a fit over steps, would finish it.
        self._turn_judge = Judge(FIT_POOR_TURN, FIT_TURN_WANDER, {})
        # A model parameter may be near zero, where a share of its span is the better measure.
        sizes = {p.name: (p.upper - p.lower) / 10 for p in problem.parameters}
        self._speed_judge = Judge(FIT_POOR_SPEED, FIT_SPEED_WANDER, sizes)
        self._begin_half_cycle()

    @property
    def is_fitting(self) -> bool:
        return self._pending is not None

    @property
    def confidences(self) -> tuple[float, float]:
        """The confidence in the estimates of the turn and of the speed: 1 / relative error^2."""
        return 1 / self._turn_judge.variance, 1 / self._speed_judge.variance

    def _begin_half_cycle(self) -> None:
        self._elapsed_blocks = 0
        self._has_turned_back = False
        self._swing = [0.0]
        self._turns: list[float] = []
        self._pushes: list[Array] = []
        self._pulls: list[float] = []

    def step(
        self, sample: Array, is_good: bool, path_length: int, estimates: Mapping[str, float]
    ) -> Update | None:
        """Take one more sample. There is an update in the step that completes a fit."""
        block_length = self._problem.block_length
        self._samples.append(sample)
        self._is_good &= is_good
        if len(self._samples) == block_length:
            self._end_block()

        if self._pending is not None:
            self._wait -= 1
        elif self._is_due(path_length):
            self._pending = self._fit(estimates)
            self._points = []
            self._begin_half_cycle()
        if self._pending is None or self._wait > 0:
            return None
        update, self._pending = self._pending, None
        return update

    def _is_due(self, path_length: int) -> bool:
        """A kite that is slow to turn back is overdue for a fit, if the model fits well enough."""
        half_cycle = max(path_length // (2 * self._problem.block_length), FIT_LEAST_BLOCKS)
        is_clean = self._turn_judge.variance < FIT_CLEAN_TURN**2
        patience = 1 if is_clean else FIT_PATIENCE
        return self._has_turned_back or self._elapsed_blocks >= patience * half_cycle

    def _end_block(self) -> None:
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
        self._note_direction(point.heading)
        if self._pending is None:
            self._points.append(point)

    def _note_direction(self, heading: float) -> None:
        """A half cycle ends where the kite turns back, so that each fit sees a leg and a turn."""
        if abs(math.sin(heading)) > FIT_SIDEWAYS:
            direction = math.copysign(1, math.sin(heading))
            if direction == -self._direction:
                self._has_turned_back |= self._elapsed_blocks >= FIT_LEAST_BLOCKS
            self._direction = direction

    def _middle_point(self) -> FlightPoint | None:
        """The middle of the last three blocks, with its velocity. None if noise dominates that."""
        if len(self._blocks) < 3:
            return None
        problem, (before, middle, after) = self._problem, self._blocks
        rates = (after[:2] - before[:2]) / (2 * self._block_time)
        up, across = rates[0], rates[1] * math.cos(middle[0])
        noise = (
            problem.estimator.angle_noise / self._block_time / math.sqrt(2 * problem.block_length)
        )
        if math.hypot(up, across) <= FIT_LEAST_SIGNAL * noise:
            return None
        heading = unwrap(math.atan2(across, up), problem.figure.centre_heading)
        state, (line_length, *signals, _) = np.split(middle, [len(problem.states)])
        return FlightPoint(state, heading, line_length, rates, tuple(signals))

    def _note_heading(self, heading: float) -> None:
        if self._headings:
            heading = unwrap(heading, self._headings[-1])
            self._swing.append(self._swing[-1] + heading - self._headings[-1])
        self._headings.append(heading)
        if all(len(past) == past.maxlen for past in (self._headings, self._steering)):
            trapezoid = np.convolve(np.ones(FIT_TURN_BLOCKS), [0.5, 0.5]) * self._block_time
            self._turns.append(self._headings[-1] - self._headings[0])
            middles = np.convolve(self._headings, [0.5, 0.5], "valid")
            self._pulls.append(self._block_time * np.sin(middles).sum())
            self._pushes.append(np.convolve(list(self._steering)[1:], trapezoid, "valid"))

    def _fit(self, old: Mapping[str, float]) -> Update:
        problem, has_turned = self._problem, np.ptp(self._swing) >= FIT_LEAST_SWING
        estimates, turn, speed = dict(old), fits.REJECTED, fits.REJECTED
        if has_turned:
            turns, pushes, pulls = map(np.array, (self._turns, self._pushes, self._pulls))
            is_first = self._turn_judge.variance == math.inf
            ridge = FIT_FIRST_SAG_RIDGE if is_first else FIT_SAG_RIDGE
            turn = fits.fit_steering(
                problem, turns - self._sag * pulls, pushes, pulls, old["gain"], ridge
            )
        self._sag += self._turn_judge.share(turn) * turn.sag
        self._sag = clip(self._sag, -FIT_MAX_SAG, FIT_MAX_SAG)
        verdict = self._turn_judge.take(turn, estimates)
        if any(parameter.identify for parameter in problem.parameters):
            points, stride = self._points, 1
            while len(points) > FIT_SAMPLES:
                points, stride = points[::2], 2 * stride
            if has_turned and len(points) >= FIT_LEAST_SAMPLES:
                speed = fits.fit_model(self._model, points, stride, old)
                steps_a_pass = math.ceil(len(points) / FIT_SLICE)
                self._wait = (self._model.fit_iterations + 1) * steps_a_pass
            verdict |= self._speed_judge.take(speed, estimates)
        return Update(estimates, self._sag, verdict)


class Judge:
    """Weighs each fit against the old estimates by their squared errors, like a Kalman filter."""

    def __init__(self, poor: float, wander: float, least_sizes: Mapping[str, float]) -> None:
        self._poor, self._wander, self._least_sizes = poor, wander, least_sizes
        self.variance = math.inf

    @property
    def _aged(self) -> float:
        """Old estimates lose weight, but slowly after good fits, so that a poor fit stands out."""
        return self.variance + min(self._wander**2, FIT_MAX_AGEING * self.variance)

    def share(self, fit: Fit) -> float:
        """How much of the fit to take."""
        return 1 / (1 + _variance_of(fit) / self._aged) if fit.error < self._poor else 0.0

    def take(self, fit: Fit, estimates: dict[str, float]) -> Status:
        share, cut_short = self.share(fit), False
        stands_out = 0 < share < FIT_OUTLIER_SHARE
        # An outlier does not age the estimates, or the rest of its gust would count more.
        if not stands_out:
            self.variance = self._aged
        if share == 0:
            return Status.FIT_REJECTED
        factor = FIT_MAX_FACTOR if self.variance < math.inf else FIT_FIRST_FACTOR
        for name, value in fit.values.items():
            old = estimates[name]
            # The delay is the most sensitive to disturbances and changes least, so it gets less
            # weight.
            change = share ** (2 if name == "delay" else 1) * (value - old)
            size = max(abs(old), self._least_sizes.get(name, 0))
            most = size * (factor - 1 if change * old > 0 else 1 - 1 / factor)
            cut_short |= abs(change) > most
            estimates[name] = old + clip(change, -most, most)
        self.variance = self.variance if cut_short or stands_out else share * _variance_of(fit)
        is_damped = cut_short or share < 0.5 or fit.at_bound
        return Status.PARAMETERS_UPDATED | (Status.FIT_DAMPED if is_damped else Status.OK)


def _variance_of(fit: Fit) -> float:
    return fit.error**2 + FIT_LEAST_ERROR**2
