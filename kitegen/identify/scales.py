"""A spec's bounds and its plan's timing, for a kite of another pace than it was written for."""

import math
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from kitegen.dsl.controller import Guidance, Steering
from kitegen.dsl.model import Model
from kitegen.dsl.planning import CHANGE_WEIGHT, TURN_WEIGHT
from kitegen.identify import figures, wind
from kitegen.identify.joint_fit import Fits
from kitegen.identify.motion import Motion
from kitegen.identify.spec_text import Code, Edit
from kitegen.identify.track import Track, on_sphere
from kitegen.ir.problem import Parameter, Problem
from kitegen.reference.nominal import nominal_path

_PROBED = 3000  # samples
# A log that is this many times faster or slower than the spec's model is of another kite or line.
# Beyond the second factor it is more likely in other units.
_OTHER_PACE, _WILD_PACE = 2.0, 20.0
_ROOM = 3.0  # The factor by which the bounds let the wind rise or fall.
_LONGEST_DELAY = 1 / 8  # As a share of a figure. No pilot flies a kite that answers much later.
# The horizon as a share of a figure. A short one does not see a turn through, and the stages of a
# long one are too coarse for a turn. Within the first pair the spec's stays; the second is the aim.
_KEPT_SHARES, _AIMED_SHARES = (0.15, 0.9), (0.22, 0.75)
_LONGEST_STEP = 1.0  # s, as kg.Guidance allows.
# The argument, its default, and the power of time in its unit.
_STEERING_WEIGHTS = (("turn_weight", TURN_WEIGHT, 2), ("change_weight", CHANGE_WEIGHT, 4))


def at_logged_pace(problem: Problem, track: Track) -> Problem:
    """With starting values and bounds that suit the log, for what is fitted in rad/s.

    Such a rate is a speed over the line's length, so a short line or a slow wing puts it elsewhere.
    """
    pace = _pace(problem, track)
    if not _OTHER_PACE < max(pace, 1 / pace) < _WILD_PACE:
        return problem

    def paced(rate: Parameter) -> Parameter:
        if not _is_rate(rate):
            return rate
        value = pace * rate.value
        ends = [float(f"{value * room:.2g}") for room in (1 / _ROOM, _ROOM)]
        return replace(
            rate, value=value, lower=min(rate.lower, *ends), upper=max(rate.upper, *ends)
        )

    return replace(problem, parameters=tuple(map(paced, problem.parameters)))


def widened(problem: Problem, track: Track, fits: Fits) -> Problem | None:
    """With more room where the fit needs it and the bounds were set for another kind of kite."""
    wider = _with_longer_delays(problem, track, fits.turn.values["delay"])
    if problem.has_inertia:  # A force then takes its time to act, so its rate is that much larger.

        def with_room(rate: Parameter) -> Parameter:
            needed = float(f"{_ROOM * fits.speed.values[rate.name]:.2g}")
            is_tight = _is_rate(rate) and needed > _OTHER_PACE * rate.upper
            return replace(rate, upper=needed) if is_tight else rate

        wider = replace(wider, parameters=tuple(map(with_room, problem.parameters)))
    return None if wider == problem else wider


def bounds_edits(declared: Problem, fitted: Problem) -> list[Edit]:
    was = {p.name: (p.lower, p.upper) for p in declared.parameters}
    edits = [
        Edit(Model.parameter, "bounds", Code(f"({p.lower}, {p.upper})"), p.name, is_needed=True)
        for p in fitted.parameters
        if (p.lower, p.upper) != was.get(p.name, (p.lower, p.upper))
    ]
    if (delay := fitted.steering.delay).upper != declared.steering.delay.upper:
        bounds = Code(f"({delay.lower}, {delay.upper})")
        edits.append(Edit(Steering, "delay_bounds", bounds, is_needed=True))
    return edits


def timing_edits(ready: Problem, weighted: Collection[str]) -> list[Edit]:
    """A stage, an interval and weights that suit the figure which the fitted spec will fly.

    `weighted` names the weights of the steering that the spec states itself.
    """
    guidance, sample, path = ready.guidance, ready.sample_time, nominal_path(ready)
    if path is None:
        return []
    share = guidance.horizon * guidance.step / (len(path.states) * sample)
    if _KEPT_SHARES[0] <= share <= _KEPT_SHARES[1]:
        return []
    factor = float(np.clip(share, *_AIMED_SHARES)) / share
    step = min(max(float(f"{factor * guidance.step:.2g}"), sample), _LONGEST_STEP)
    samples = min(math.ceil(factor * guidance.interval), math.floor(step / sample + 1e-9))
    interval = float(f"{samples * sample:.6g}")
    edits = [Edit(Guidance, "step", step), Edit(Guidance, "interval", interval)]
    # These weigh a turn rate and its change, which grow as the kite's time scale shrinks.
    for argument, usual, power in _STEERING_WEIGHTS:
        scale = (step / guidance.step) ** power
        own = Code(f"{scale:.2g} * ({{}})")
        edits.append(
            Edit(Guidance, argument, own if argument in weighted else float(f"{scale * usual:.2g}"))
        )
    return edits


def _pace(problem: Problem, track: Track) -> float:
    """The logged speed over that of the spec's own values."""
    values = dict(problem.defaults)
    if problem.sought_direction:
        values[problem.sought_direction] = wind.centred_direction(problem, track)
    first = int(np.flatnonzero(track.elapsed[: track.usable.argmax() + 1] == 0)[-1])
    part = track[first : int(np.searchsorted(np.cumsum(track.usable), _PROBED)) + 1]
    with np.errstate(all="ignore"):
        rates = Motion(problem, part).along(values, part.course)
        modelled = np.hypot(*on_sphere(part.angles, rates).T)
        pace = float(np.median((part.speed / modelled)[part.usable]))
    return pace if 0 < pace < math.inf else 1.0


def _is_rate(parameter: Parameter) -> bool:
    return parameter.is_fitted_to_logs and parameter.unit == "rad/s"


def _with_longer_delays(problem: Problem, track: Track, fitted: float) -> Problem:
    """Only if the fit has met the bound, and the figures are slow enough for more."""
    delay, longest = problem.steering.delay, _LONGEST_DELAY * (figures.period(track) or 0.0)
    if not delay.lower < delay.upper < min(longest, fitted + track.step):
        return problem
    delay = replace(delay, upper=float(math.ceil(longest)))
    return replace(problem, steering=replace(problem.steering, delay=delay))
