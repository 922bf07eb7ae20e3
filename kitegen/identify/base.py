"""A base that moves: its logged tilt, and what is said and written of one that is not logged."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from kitegen.dsl.controller import Estimator
from kitegen.dsl.model import Model
from kitegen.errors import InputError
from kitegen.identify.schemes import fitting_for
from kitegen.identify.spec_text import Code, prefix_of, with_argument
from kitegen.identify.sway import Sway
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.logs.mapping import BASE_ANGLES
from kitegen.logs.phase import Phase
from kitegen.reference.steering.estimation.base import levelled

_STEEPEST = 0.8  # rad: the bounds of the signals that read a tilt.
_LEFT_OVER = 0.7  # With this share of the logged tilt left, the readings have not taken it out.


def on_level_base(problem: Problem, phases: Sequence[Phase]) -> list[Phase]:
    """The phases, with their angles turned back by the base's roll and pitch, if logged."""
    turned = []
    for phase in phases:
        if (tilt := _tilt(problem, phase)) is not None:
            angles = np.frompyfunc(levelled, 4, 2)(phase.theta, phase.phi, *tilt)
            theta, phi = np.array(angles, float)
            phase = dataclasses.replace(phase, theta=theta, phi=phi)
        turned.append(phase)
    return turned


def logged_tilt(problem: Problem, phases: Sequence[Phase]) -> float | None:
    """Its standard deviation about each axis, in rad. None if it is not logged."""
    tilts = [tilt for phase in phases if (tilt := _tilt(problem, phase)) is not None]
    return float(np.sqrt(np.hstack(tilts).var(axis=1).mean())) if tilts else None


def doubts(problem: Problem, tilt: float | None, motion: Sway | None) -> list[str]:
    found = []
    if tilt and motion and motion.size > _LEFT_OVER * tilt:
        found.append(
            f"the angles still swing by {motion.size:.2g} rad after they are turned back by the "
            f"base's logged tilt of {tilt:.2g} rad: check the signs and the units of "
            f"{' and '.join(BASE_ANGLES)}, and that the angles were not levelled before"
        )
    if (tilt or (motion and motion.size)) and not fitting_for(problem).allows_for_base:
        found.append(
            "the base moves, and in flight a spec that plans the heading takes that for the "
            "kite's own motion. The preset autopilot tells them apart"
        )
    return found


def with_tilt_read(text: str, problem: Problem) -> str:
    """The spec's text, with the base's roll and pitch as signals that its filter reads."""
    model, declared = prefix_of(text, Model.line_angles), {s.name for s in problem.signals}
    if not model or declared & set(BASE_ANGLES):
        raise InputError("base_tilt has to be given to kg.Estimator by hand in this spec")
    bounds = (-_STEEPEST, _STEEPEST)
    signals = (f'{model}signal("{name}", 0.0, {bounds}, unit="rad")' for name in BASE_ANGLES)
    return with_argument(text, Estimator, "base_tilt", Code(f"({', '.join(signals)})"))


def _tilt(problem: Problem, phase: Phase) -> Array | None:
    """The roll and the pitch. An axis that is not logged is level."""
    angles = [phase.base_roll, phase.base_pitch]
    for axis, name in enumerate(problem.estimator.base_tilt):
        angles[axis] = phase.signals[name] if name in phase.signal_names else angles[axis]
    return None if np.isnan(angles).all() else np.nan_to_num(angles)
