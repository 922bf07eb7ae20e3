"""What `Build.replay` gives."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kitegen.api.arguments import expanded, log_mapping, number
from kitegen.api.display import Judged, facts, shown
from kitegen.bindings.controller import load
from kitegen.compiler import PathName
from kitegen.contract.status import Status
from kitegen.errors import InputError, KitegenWarning
from kitegen.interface import KiteController
from kitegen.ir.problem import Problem
from kitegen.logs.formats import LogLike
from kitegen.logs.mapping import Mapping as LogMapping
from kitegen.logs.options import read_with_progress
from kitegen.logs.phase import Phase
from kitegen.progress import progress_bar
from kitegen.replay import run
from kitegen.replay.exact import ExactReplay, replay_exactly
from kitegen.replay.machine import Firmware
from kitegen.replay.schemes import replaying_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FURTHEST_AHEAD = 60  # s


@dataclass(frozen=True, repr=False, eq=False)
class Replay(Judged):
    """How well a build's estimator and predictor follow a logged flight.

    Attributes:
        problem: The build's spec.
        ahead: How far it predicted, in s.
        duration: Of the flight that was replayed, in s.
        details: The `updates` of the parameters, the `estimates` of the states, the errors of the
            `measurements`, and the count of `refused_samples`.
        fitted_by: `"controller"`, or `"identify"` where noise has spoilt the controller's own fits.
        columns: The log's column for each quantity.
        assumptions: What was decided by the data, in words.
        warnings: The doubts about the figures. Each was also given as a `KitegenWarning`.
        exact: Of a black box: `is_exact`, `differing_bits` and the `first_difference`.
    """

    problem: Problem
    ahead: float
    duration: float
    details: run.Replay
    fitted_by: str = "controller"
    columns: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    exact: ExactReplay | None = None

    @property
    def passed(self) -> bool:
        """Whether every bit of an exact replay agrees. Any other replay has nothing to fail."""
        return self.exact is None or self.exact.is_exact

    @property
    def prediction_rms(self) -> float:
        """The error of the predicted position in rad, after the first fit if there was one."""
        return self.details.errors.rms

    @property
    def parameters(self) -> dict[str, float]:
        """The last estimates."""
        return dict(self.details.parameters)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each prediction, at the `time` that it is for.

        It has the logged `theta` and `phi`, `predicted_theta` and `predicted_phi`, the `error`
        between them, and the latest estimates, as in `parameter.gain` and `state.wind`.
        """
        details, problem = self.details, self.problem
        rows = np.reshape(details.forecasts, (-1, len(run.FORECAST_COLUMNS)))
        frame = pd.DataFrame(rows, columns=run.FORECAST_COLUMNS)
        counts = frame.pop("updates").astype(int), frame.pop("estimates").astype(int)
        for name, first in problem.defaults.items():
            values = np.array([first, *(update.parameters[name] for update in details.updates)])
            frame[f"parameter.{name}"] = values[counts[0]]
        for index, state in enumerate(problem.states):
            if state.noise:
                values = np.array([np.nan, *(states[index] for _, states in details.estimates)])
                frame[f"state.{state.name}"] = values[counts[1]]
        return frame

    def plot(self, file: PathName | None = None) -> "Figure":
        """The predictions against the log, and each estimate that has moved.

        It is also saved if a .png, .svg or .pdf file is named.
        """
        from kitegen.report.replay_plot import replay_plot

        title = f"Replay {self._headline()}"
        return shown(lambda: replay_plot(self.to_dataframe(), self.ahead, title), file)

    def _headline(self) -> str:
        bits = ""
        if self.exact:
            count = self.exact.differing_bits
            bits = f"{count} bit(s) DIFFER, and " if count else "every bit agrees, and "
        return (
            f"of {self.duration:.0f} s on {self.problem.name}: {bits}the position {self.ahead:g} s "
            f"ahead is off by {self.prediction_rms:.4f} rad RMS"
        )

    def _overview(self) -> pd.DataFrame:
        return facts((name, f"{value:.4g}") for name, value in self.parameters.items())


def replayed(
    folder: Path,
    log: LogLike,
    ahead: float,
    adapt: bool,
    exact: bool,
    firmware: Firmware | None,
    options: Mapping[str, Any],
) -> Replay:
    log, ahead, mapping = expanded(log), number("ahead", ahead), log_mapping(options)
    if not 0 < ahead <= _FURTHEST_AHEAD:
        raise InputError(f"--ahead must be above 0 and at most {_FURTHEST_AHEAD} s, not {ahead:g}")
    if not exact:
        if firmware is not None:
            raise InputError("firmware goes with exact=True")
        return _of_log(load(folder), log, ahead, adapt, mapping)
    if not (adapt and mapping == LogMapping()):
        raise InputError("--exact makes the calls as they were: it takes no option of a log's")
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"an exact replay takes a black box's file, not {type(log).__name__}")
    with progress_bar(None, "s") as bar:

        def progress(done: float, whole: float) -> None:
            bar.total = round(whole)
            bar.update(round(done) - bar.n)

        found = replay_exactly(folder, log, ahead, firmware, progress)
    duration = found.steps * found.problem.sample_time
    return Replay(found.problem, ahead, duration, found.usual, exact=found)


def _of_log(
    controller: KiteController, log: LogLike, ahead: float, adapt: bool, mapping: LogMapping
) -> Replay:
    problem = controller.problem
    read = read_with_progress(log, mapping, problem)
    phases = read.phases_for(problem)
    duration = sum(phase.duration for phase in phases)
    with progress_bar(round(duration), "s") as bar:
        result = run.replay(controller, phases, ahead, adapt, lambda s: bar.update(round(s)))
    own, doubts = result, list[str]()
    fits_steering = adapt and any(
        p.lower < p.upper for p in (problem.steering.gain, problem.steering.delay)
    )
    if fits_steering and replaying_for(problem).fits_failed(own.steering_fits, len(own.updates)):
        result, doubts = _despite_noise(controller, phases, ahead, own)
    if result.refused_samples * problem.sample_time > duration / 2:
        doubts.append(
            "the controller refused most samples, so these figures mean little. The steering may "
            "be in another unit, or have another neutral: kitegen identify names the cause"
        )
    if fits_steering and not result.steering_fits:
        what = "a fit of the steering" if result.has_adapted else "a fit"
        doubts.append(
            f"the controller never accepted {what}, so the gain and the delay are still the "
            "spec's. Run kitegen identify on this log, which names the likeliest cause"
        )
    if result.surprised_samples:
        doubts.append(
            "the controller reported MEASUREMENT_SURPRISE for "
            f"{result.surprised_samples * problem.sample_time:.1f} s. Check the "
            "columns' units, or fit the spec to this log with kitegen identify"
        )
    for doubt in doubts:
        warnings.warn(doubt, KitegenWarning, stacklevel=5)
    fitted_by = "controller" if result is own else "identify"
    return Replay(problem, ahead, duration, result, fitted_by, read.columns, read.choices, doubts)


def _despite_noise(
    controller: KiteController, phases: list[Phase], ahead: float, own: run.Replay
) -> tuple[run.Replay, list[str]]:
    """If noise has spoilt the controller's own fits, replay with the fits of `identify`."""
    from kitegen.identify.growing import growing_fits, is_noisy
    from kitegen.identify.track import angle_noise

    if not is_noisy(phases):
        return own, []
    given = [
        run.Update(time, parameters, Status.PARAMETERS_UPDATED, phase)
        for phase, time, parameters in growing_fits(controller.problem, phases)
    ]
    if not given:
        return own, []
    result = run.replay(controller, phases, ahead, adapt=False, given=given)
    result.updates, result.steering_fits = given, len(given)
    return result, [
        f"with {angle_noise(phases):.2g} rad of noise on the angles, this controller accepts "
        f"{own.steering_fits} of its {len(own.updates)} fits of the steering, so it would not "
        "adapt in flight. The fits shown are those of kitegen identify, each from the log up to "
        "its time. The preset autopilot copes with such angles itself"
    ]
