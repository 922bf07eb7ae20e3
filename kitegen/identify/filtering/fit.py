"""All that the logs tell about a spec whose states are not all measured."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import Guidance
from kitegen.dsl.model import Model
from kitegen.errors import InputError
from kitegen.identify import conditions
from kitegen.identify.actuator import Limits, logged_limits, rounded_up
from kitegen.identify.filtering import sizing, station, verdict
from kitegen.identify.filtering.forecasts import Forecasts, forecasts
from kitegen.identify.filtering.log_filter import ACTUATOR_SPEED, LogFilter
from kitegen.identify.filtering.samples import Samples, make_samples, shortened
from kitegen.identify.filtering.search import Found, search
from kitegen.identify.flight import Identification, limits_from_log
from kitegen.identify.joint_fit import with_lag
from kitegen.identify.schemes import FilteredFitting, Fitting
from kitegen.identify.servo import Servo, measure_servo
from kitegen.identify.spec_text import Edit
from kitegen.identify.track import angle_noise, angle_resolution, make_track
from kitegen.identify.turning import require_activity, require_both_angles
from kitegen.ir.problem import Problem
from kitegen.ir.stored_path import wind_direction
from kitegen.logs.phase import Phase

_LEAST_SECONDS = 15.0  # s that are needed to fit and to judge, besides the filter's run-in.


@dataclass(frozen=True)
class FilteredIdentification(Identification):
    """Its speed and turn rate are those of the unseen stretches."""

    samples: Samples
    found: Found
    forecasts: Forecasts
    station: station.AtStation

    @property
    def scheme(self) -> Fitting:
        return FilteredFitting()

    @property
    def doubts(self) -> list[str]:
        return [*self.station.doubts, *verdict.doubts(self.problem, self.found)]

    @property
    def mean_states(self) -> dict[str, float]:
        """Of the further states, after the filter has found them."""
        means = self.forecasts.states[self.samples.counted].mean(axis=0)
        return {s.name: float(x) for s, x in zip(self.problem.states[2:], means[2:], strict=True)}

    @property
    def estimator_noises(self) -> dict[str, float]:
        return self.found.noises.of_estimator

    @property
    def edits(self) -> list[Edit]:
        problem, noises, initials = self.problem, self.found.noises, self._initials
        by_name = (
            (Model.state, "initial", initials),
            (Model.state, "noise", sizing.state_noises(problem, noises, initials)),
            (Model.measurement, "noise", sizing.sensor_noises(problem, noises, self.forecasts)),
        )
        edits = super().edits + [
            Edit(function, argument, value, name)
            for function, argument, values in by_name
            for name, value in values.items()
        ]
        if problem.station:  # Its cycle is found anew, so no figure of the user's sets the pace.
            pace = sizing.pace(problem, self.track)
            edits += [Edit(Guidance, argument, value) for argument, value in pace.items()]
        return [*edits, *self.station.edits]

    @property
    def _initials(self) -> dict[str, float]:
        """A state that starts from zero is a disturbance, and a direction is that of one day."""
        kept = {wind_direction(self.problem)}
        return {
            state.name: float(f"{self.mean_states[state.name]:.3g}")
            for index, state in enumerate(self.problem.states)
            if state.noise and state.initial
            if index != self.problem.line_state and state.name not in kept
        }


def needs_filter(problem: Problem) -> bool:
    """Whether the speed and the turns of the track alone cannot tell the model's parameters."""
    parts = problem.inputs, problem.measurements, problem.line_state
    return problem.has_own_turn_law or problem.has_estimated_states or any(parts)


def identify_by_filter(
    problem: Problem,
    phases: Sequence[Phase],
    stated: Limits | None = None,
    progress: Callable[[], object] = lambda: None,
) -> FilteredIdentification:
    """Fit the problem to the phases. `progress` is called after each round of the search."""
    whole, stated, declared = phases, stated or Limits(), problem.signals
    phases = shortened(whole)
    at_station = station.for_station(problem, phases)
    problem = at_station.problem
    track = make_track(conditions.with_all_signals(problem, phases))
    require_both_angles(track)
    samples = make_samples(problem, phases, track)
    if (seconds := track.step * np.sum(samples.counted & track.usable)) < _LEAST_SECONDS:
        raise InputError(
            f"too little flight to fit: the kite moves for {seconds:.1f} s, not counting the first "
            f"seconds of each phase, in which its states are found, and {_LEAST_SECONDS:g} s are "
            "needed. Several figures of eight, or whole cycles, are best"
        )
    require_activity(track.steering[samples.seen])
    problem = conditions.at_logged_conditions(problem, phases, track)
    servo = measure_servo(track, stated)
    # An own turn law is written in shares of the travel, so another travel is another kite.
    usual = (
        problem.steering.limit if problem.has_own_turn_law else rounded_up(logged_limits(whole)[0])
    )
    actuator = Limits(stated.travel or usual, stated.rate or (servo.rate if servo else None))
    fitted = _with_travel(with_lag(problem, servo) if servo else problem, actuator.travel)

    log = LogFilter(fitted, samples, actuator)
    found = search(log, progress)
    shown = (
        math.exp(found.values[ACTUATOR_SPEED]) if ACTUATOR_SPEED in found.values else actuator.rate
    )
    limits, assumptions = _limits(problem, whole, stated, shown, servo)
    if len(track) * track.step < 0.9 * sum(p.duration for p in whole):
        assumptions.append(f"{len(track) * track.step:.0f} s from all along the log stand for it")
    ahead = forecasts(log, found.judged_values)
    errors = ({"lag": servo.standard_error} if servo else {}) | found.standard_errors
    turn = dataclasses.replace(ahead.turn, values=_as_stated(log, found), standard_errors=errors)
    return FilteredIdentification(
        *(
            problem,
            track,
            ahead.headings,
            ahead.speed,
            turn,
            limits,
            [*assumptions, *at_station.notes],
        ),
        angle_noise=angle_noise(phases),
        angle_resolution=angle_resolution(phases),
        logged_step=max(phase.step for phase in phases),
        servo=servo,
        faults=verdict.faults(fitted, samples, found, ahead),
        new_nominals={s.name: s.nominal for s in problem.signals if s not in declared},
        samples=samples,
        found=found,
        forecasts=ahead,
        station=at_station,
    )


def _as_stated(log: LogFilter, found: Found) -> dict[str, float]:
    """The fitted values as a spec states them: a gain holds in the log's usual conditions."""
    problem = log.problem
    values = {name: found.values[name] for name in problem.defaults}
    for parameter in problem.parameters:
        if parameter.wraps and parameter.is_fitted_to_logs:
            values[parameter.name] = math.remainder(values[parameter.name], math.tau)
    if problem.has_own_turn_law:
        values["gain"] = found.response.gain
    else:
        values["gain"] *= conditions.nominal_schedule(problem, values)
    if (turning := problem.steering.turning) and turning.speed is not None:
        states = log.run(found.values, log.samples.readings).states
        speeds = log.kalman.values_of(turning.speed, states, log.given(found.values))
        values["reference_speed"] = turning.reference_speed
        if "gain_slope" in found.standard_errors:  # The same line, about another point.
            values["reference_speed"] = float(speeds[log.samples.counted].mean())
            ratio, slope = values["reference_speed"] / turning.reference_speed, values["gain_slope"]
            values["gain"] *= (factor := 1 + slope * (ratio - 1))
            values["gain_slope"] *= ratio / factor
    return values | {"turn_bias": values["gain"] * values["trim"]}


def _limits(
    problem: Problem,
    phases: Sequence[Phase],
    stated: Limits,
    shown_rate: float | None,
    servo: Servo | None,
) -> tuple[Limits, list[str]]:
    """The actuator's limits where they change, and how they were chosen."""
    if not problem.has_own_turn_law:
        return limits_from_log(problem, phases, stated, shown_rate, servo)
    steering, rate, notes = problem.steering, stated.rate, []
    if stated.travel is None:
        notes.append(
            f"the actuator's travel is the spec's, {steering.limit:g}, and the log reaches "
            f"{logged_limits(phases)[0]:.3g}: give --steering-limit if it is another"
        )
    if rate is None:
        how = "as in the spec, since the log shows no limit"
        if shown_rate:
            rate = rounded_up(shown_rate)
            how = "as its logged position shows" if servo and servo.rate else "as the turns show"
        if speed := rate or steering.rate_limit:
            notes.append(
                f"the actuator's speed is taken as {speed:g} per second, {how}: give "
                "--steering-rate if you know it"
            )
    return Limits(stated.travel, rate), notes


def _with_travel(problem: Problem, travel: float | None) -> Problem:
    turning = problem.steering.turning
    assert turning is not None and travel is not None
    turning = replace(turning, trim=replace(turning.trim, lower=-travel, upper=travel))
    return replace(problem, steering=replace(problem.steering, limit=travel, turning=turning))
