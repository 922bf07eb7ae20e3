"""Feeds a log to a controller, with the logged commands in place of the controller's own."""

import array
import collections
import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableSequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.interface import Array, KiteController
from kitegen.ir.problem import LINE_LENGTH
from kitegen.logs.noise import resolution
from kitegen.logs.phase import SAME_TIME, Phase
from kitegen.reference.common.screen import FASTEST_ANGLE
from kitegen.replay.measurements import (
    Forecast,
    Foretelling,
    MeasurementErrors,
    held,
    logged_inputs,
)
from kitegen.replay.schemes import replaying_for

FORECAST_INTERVAL = 0.095  # s, at least. Forecasts from denser samples would repeat each other.
ESTIMATE_INTERVAL = 0.995  # s, at least, between the estimates that are kept.
RUN_IN = 3.0  # s at the start of a phase, in which the filter finds the unmeasured states.
UPDATE_INTERVAL = 3.0  # s between the parameters that are listed for a stored path.
_ROWS_AT_ONCE = 2000  # Resampling a long log whole would take ten times its memory.
# rad. Angles quantised more coarsely are interpolated in whole quanta. Otherwise the controller
# would take them for stuck.
_COARSE = 2e-3
# rad/s. Faster motion is a jump of the sensor, as GPS makes. Interpolated between two rows, it
# would get through the controller's screening and be mistaken for the kite's own motion.
_JUMP = FASTEST_ANGLE
FITS = Status.PARAMETERS_UPDATED | Status.FIT_REJECTED
BLIND = Status.HEADING_UNKNOWN | Status.MEASUREMENT_LOST | Status.MEASUREMENT_JUMP
# The last two count what had been noted when the forecast was made.
FORECAST_COLUMNS = (
    *("time", "theta", "phi", "predicted_theta", "predicted_phi", "error"),
    *("updates", "estimates"),
)


@dataclass(frozen=True)
class Update:
    time: float  # s since the log began
    parameters: Mapping[str, float]
    status: Status
    phase: int = 0  # The phase's index.


@dataclass
class Errors:
    """Distances between forecast and logged line angles, in rad."""

    count: int = 0
    squares: float = 0.0
    worst: float = 0.0

    def add(self, error: float) -> None:
        self.count, self.squares = self.count + 1, self.squares + error**2
        self.worst = max(self.worst, error)

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.count) if self.count else math.nan


@dataclass
class Replay:
    updates: list[Update] = field(default_factory=list)
    all_errors: Errors = field(default_factory=Errors)
    errors_after_first_fit: Errors = field(default_factory=Errors)
    parameters: Mapping[str, float] = field(default_factory=dict)  # The last estimates.
    has_adapted: bool = False
    refused_samples: int = 0
    steering_fits: int = 0  # Updates that moved the gain or the delay.
    measurements: dict[str, MeasurementErrors] = field(default_factory=dict)
    estimates: list[tuple[float, Array]] = field(default_factory=list)  # Times, and the states.
    surprised_samples: int = 0  # Those with MEASUREMENT_SURPRISE.
    # A row of FORECAST_COLUMNS for each. As Python's objects, a day's would take gigabytes.
    forecasts: MutableSequence[float] = field(default_factory=lambda: array.array("d"), repr=False)

    @property
    def errors(self) -> Errors:
        """Before the first fit, errors say more about the spec's values than about the method."""
        return self.errors_after_first_fit if self.errors_after_first_fit.count else self.all_errors

    def note_fit(self, update: Update, before: Mapping[str, float]) -> None:
        self.has_adapted |= Status.PARAMETERS_UPDATED in update.status
        self.updates.append(replace(update, status=update.status & (FITS | Status.FIT_DAMPED)))
        self.steering_fits += any(before[n] != update.parameters[n] for n in ("gain", "delay"))

    def note_forecast(self, forecast: Array, target: float, theta: float, phi: float) -> None:
        """The angles are those that were logged at the time `target`, which the forecast is for."""
        across = math.remainder(forecast[1] - phi, math.tau)
        error = math.hypot(forecast[0] - theta, across)
        counts = len(self.updates), len(self.estimates)
        self.forecasts.extend((target, theta, phi, forecast[0], phi + across, error, *counts))
        self.all_errors.add(error)
        if self.has_adapted:
            self.errors_after_first_fit.add(error)


def replay(
    controller: KiteController,
    phases: list[Phase],
    ahead: float = 1.0,
    adapt: bool = True,
    progress: Callable[[float], object] = lambda seconds: None,
    given: Iterable[Update] = (),
) -> Replay:
    """Replay the phases. Each starts with a reset, from the last one's estimates.

    Each update in `given` is applied when its phase and time have come.
    """
    result, pending = Replay(), collections.deque(given)
    controller.reset(adapt=adapt)
    for number, phase in enumerate(phases):
        if number > 0:
            # If no path closes for the estimates, go on without a reset.
            with contextlib.suppress(InputError):
                controller.reset(adapt=adapt, **controller.parameters)
        if controller.problem.pumping:  # A replay holds only traction, and commands no winch.
            controller.set_mode("figure")
        _replay_phase(controller, phase, number, ahead, result, progress, pending)
    result.parameters = controller.parameters
    if not result.all_errors.count:
        raise InputError(
            f"no forecast {ahead:g} s ahead could be checked: the traction phases are too short, "
            "or the kite does not move"
        )
    return result


def _replay_phase(
    controller: KiteController,
    phase: Phase,
    number: int,
    ahead: float,
    result: Replay,
    progress: Callable[[float], object],
    pending: collections.deque[Update],
) -> None:
    problem, last_forecast, known = controller.problem, -math.inf, controller.parameters
    applied = replaying_for(problem).first_applied_steering(phase, problem)
    directions = [s for s in problem.signals if s.wraps and s.name in phase.signal_names]
    measured = {name: held(phase.measurements[name]) for name in phase.measurement_names}
    commands, last_estimate = logged_inputs(problem, phase), -math.inf
    next_look = phase.time[0] + UPDATE_INTERVAL
    foretelling = Foretelling(problem, phase, applied) if measured else None
    columns = [*(phase.signals[name] for name in phase.signal_names), *measured.values()]
    last_read, sent = dict.fromkeys(measured, math.nan), {n: x[0] for n, x in commands.items()}
    for time, theta, phi, line_length, steering, row_time, *others in _ticks(
        phase, problem.sample_time, progress, [*columns, *commands.values()]
    ):
        while pending and (pending[0].phase, pending[0].time) <= (number, time):
            with contextlib.suppress(InputError):
                controller.set_parameters(**pending.popleft().parameters)
                result.has_adapted = True
        values = iter(others)
        signals, read, inputs = (
            dict(zip(names, values, strict=False))
            for names in (phase.signal_names, measured, commands)
        )
        for signal in directions:  # The log's reader has unwrapped them, so wrap them again.
            middle = (signal.lower + signal.upper) / 2
            signals[signal.name] = middle + math.remainder(signals[signal.name] - middle, math.tau)
        phi = math.remainder(phi, math.tau)
        given: dict[str, Any] = {
            name: x for name, x in read.items() if x != last_read[name] and math.isfinite(x)
        }
        given |= signals | ({"applied_inputs": sent} if sent else {})
        output = controller.step(theta, phi, line_length, None, applied, **given)
        if foretelling and applied is not None:
            foretelling.send(applied, known["lag"])
        status, applied, last_read, sent = output.status, steering, read, inputs
        if measured:
            result.surprised_samples += Status.MEASUREMENT_SURPRISE in status
        if not status & (FITS | BLIND | Status.BAD_MEASUREMENT) and math.isnan(row_time):
            continue
        result.refused_samples += Status.BAD_MEASUREMENT in status
        # A stored path is never planned again, so no status tells when the estimates have moved.
        if problem.paths and time >= next_look:
            next_look += UPDATE_INTERVAL
            status |= Status.PARAMETERS_UPDATED if controller.parameters != known else Status.OK
        if status & FITS:
            before, known = known, controller.parameters
            result.note_fit(Update(time, known, status, number), before)

        if problem.has_estimated_states and last_estimate + ESTIMATE_INTERVAL <= row_time:
            result.estimates.append((time, controller.forecast(0.0, steering)))
            last_estimate = row_time

        target = row_time + ahead
        if (
            last_forecast + FORECAST_INTERVAL <= row_time
            and target <= phase.time[-1]
            and not status & BLIND
        ):
            last_forecast = row_time
            forecast = controller.forecast(target - time, steering)
            around = slice(max(np.searchsorted(phase.time, target) - 1, 0), None)
            logged = [
                np.interp(target, phase.time[around][:2], x[around][:2])
                for x in (phase.theta, phase.phi)
            ]
            result.note_forecast(forecast, target, *logged)
            if foretelling and time >= phase.time[0] + RUN_IN:
                motion = np.r_[controller.forecast(0.0, steering), output.heading]
                conditions = {**controller.parameters, LINE_LENGTH: line_length, **signals}
                expected = Forecast(time, target, motion, forecast, conditions)
                foretelling.check(expected, steering, result.measurements)


def _ticks(
    phase: Phase, step: float, progress: Callable[[float], object], columns: list[Array]
) -> Iterator[list[float]]:
    """Time, angles, line length and steering at each step; a row's time, or NaN; the columns.

    Angles are interpolated, which looks ahead to the next row. So only the last step up to a row
    has that row's time: a forecast from there uses nothing that was logged later.
    """
    elapsed = phase.time - phase.time[0]
    last_ticks = np.floor((elapsed + SAME_TIME) / step).astype(int)
    steps = [resolution(angle) for angle in (phase.theta, phase.phi)]
    moves = np.hypot(np.diff(phase.theta), np.cos(phase.theta[1:]) * np.diff(phase.phi))
    jumps = np.r_[moves > _JUMP * np.diff(elapsed) + 2 * max(steps), False]
    for first in range(0, len(phase), _ROWS_AT_ONCE):
        rows = slice(max(first - 1, 0), first + _ROWS_AT_ONCE)
        ticks = np.arange(last_ticks[first - 1] + 1 if first else 0, last_ticks[rows][-1] + 1)
        times, known = ticks * step, elapsed[rows]
        place = [
            np.interp(times, known, x[rows]) for x in (phase.theta, phase.phi, phase.line_length)
        ]
        last = np.searchsorted(known, times + SAME_TIME, "right") - 1
        for index, angle in enumerate((phase.theta, phase.phi)):
            before = angle[rows][last]
            if (size := steps[index]) > _COARSE:
                place[index] = before + size * np.round((place[index] - before) / size)
            place[index] = np.where(jumps[rows][last], before, place[index])
        steering = phase.steering[rows][last]
        readings = [column[rows][last] for column in columns]
        row = np.searchsorted(last_ticks[rows], ticks)
        row_times = np.where(last_ticks[rows][row] == ticks, phase.time[rows][row], np.nan)
        ticked = [times + phase.time[0], *place, steering, row_times, *readings]
        yield from np.column_stack(ticked).tolist()
        progress(len(ticks) * step)
