"""Trying a spec with inertia in its speed, which it then keeps only if the log shows that.

The same trial tells the glide ratio, which even a slight lag of the speed would hide.
"""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from kitegen.dsl import loader
from kitegen.dsl.lower import lower
from kitegen.dsl.model import Model
from kitegen.errors import InputError, KitegenWarning
from kitegen.identify.actuator import Limits
from kitegen.identify.flight import Identification, identify
from kitegen.identify.glide import glide_ratio
from kitegen.identify.joint_fit import with_felt
from kitegen.identify.known import has_airspeeds, with_known, with_physics_chosen
from kitegen.identify.motion import fit_motion
from kitegen.identify.quality import Fit
from kitegen.identify.spec_text import as_utf8, has_call, with_argument
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase

_FIRST_TIME = 1.0  # s: the time constant that the fit starts from.
_EXPLAINED = 0.97  # A model that explains this share of the speed has no use for inertia.
# Inertia has to cut the speed's RMS error to this share. The second holds for a wing with a stated
# least airspeed, which is taken to be heavy.
_CLEARLY_BETTER, _BETTER = 0.7, 0.97
_LEAST_TURN = 0.5  # rad. A speed that settles while the kite turns less than this is as if steady.


def with_inertia_and_glide(
    source: Path,
    known: Mapping[str, float],
    phases: Sequence[Phase],
    stated: Limits,
    plain: Identification,
) -> Identification:
    """The fit of the spec at `source` with a time in its `with_inertia`, or else `plain`.

    Either has the glide ratio, if the fit with inertia tells that.
    """
    if plain.faults.turning or not has_airspeeds(plain.problem):
        return plain
    if plain.problem.has_inertia:
        return _with_glide(plain, plain.problem, plain.speed, known)
    is_heavy = bool(plain.problem.least_airspeed)
    enough = _BETTER if is_heavy else _CLEARLY_BETTER
    try:
        if (problem := _with_inertia(source, plain.problem, known)) is None:
            return plain
        lagging, rough = _rough_fit(problem, plain)
        plain = _with_glide(plain, lagging, rough, known)
        is_wanted = is_heavy or plain.speed.r_squared < _EXPLAINED
        if not (is_wanted and _is_shown(plain, lagging, rough, enough)):
            return plain
        heavy = identify(problem, phases, stated)
    except InputError:  # The call may be out of reach, or the log too short for a further state.
        return plain
    # The turn gain then grows with the lagging speed too, and the turns matter more than the speed.
    is_sound = (is_heavy or heavy.turn.rms < plain.turn.rms) and not heavy.faults
    if is_sound and _is_shown(plain, heavy.problem, heavy.speed, enough):
        return _with_glide(heavy, heavy.problem, heavy.speed, known)
    return plain


def _with_glide(
    result: Identification, problem: Problem, speed: Fit, known: Mapping[str, float]
) -> Identification:
    # A line that reels out takes from the wind along it, and the model has no term for that.
    if "glide_ratio" in known or problem.pumping:
        return result
    return dataclasses.replace(result, glide_ratio=glide_ratio(problem, speed))


def _rough_fit(problem: Problem, plain: Identification) -> tuple[Problem, Fit]:
    """Of the speed alone, from the plain fit's values. A whole fit takes ten times as long."""
    fitted = {
        p.name: p if p.name in plain.standard_errors else replace(p, identify=False, offline=False)
        for p in plain.problem.parameters
    }
    parameters = tuple(fitted.get(p.name, p) for p in problem.parameters)
    problem = replace(
        plain.problem, parameters=parameters, states=problem.states, dynamics=problem.dynamics
    )
    steering = plain.tuned_problem.steering
    limits = Limits(steering.limit, steering.rate_limit)
    track = with_felt(problem, plain.track, plain.turn.values, limits)
    start = dataclasses.replace(plain.speed, values=problem.defaults | plain.speed.values)
    return problem, fit_motion(problem, track, start, roughly=True)[0]


def _is_shown(plain: Identification, problem: Problem, speed: Fit, enough: float) -> bool:
    """Whether the fit of the `speed` with inertia leaves less than this share of the error."""
    time = max(speed.values[f"{state.name}_time"] for state in problem.states if state.inertia)
    both = plain.speed.used & speed.used
    before, after = (dataclasses.replace(fit, used=both).rms for fit in (plain.speed, speed))
    return (
        after < enough * before and time * plain.turn.measured[plain.turn.used].std() > _LEAST_TURN
    )


def _with_inertia(source: Path, plain: Problem, known: Mapping[str, float]) -> Problem | None:
    """None if the spec has no call of `with_inertia`, or does not reach it when it is run."""
    text = as_utf8(loader.read_source(source))
    if not has_call(text, Model.with_inertia):
        return None
    text = with_physics_chosen(text, plain, known)
    text = with_argument(text, Model.with_inertia, "time", _FIRST_TIME)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KitegenWarning)  # The spec itself has given them.
        problem = lower(loader.run_spec(source, text))
    return with_known(problem, known) if problem.has_inertia else None
