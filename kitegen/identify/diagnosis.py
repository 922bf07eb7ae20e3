"""Finding why a fit is implausible, by fitting again under other conventions."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kitegen import shell
from kitegen.errors import InputError
from kitegen.identify import plausibility
from kitegen.identify.actuator import Limits
from kitegen.identify.flight import Identification, identify
from kitegen.ir.problem import Problem
from kitegen.logs.phase import Phase
from kitegen.logs.reader import Log

_MOST_SECONDS = 240.0  # s of flight on which each convention is tried.
_OFF_CENTRE = 0.3  # rad. Figures this far from the azimuth's zero suggest an offset.
_CLEARLY_BETTER, _CLEARLY_WORSE = 0.6, 1.25  # Times the speed's RMS error.
_LARGE_TRIM = 0.5  # A trim above this share of the steering's amplitude is suspect.
_LATE = 2.0  # s: the offset between two channels' clocks that is tried.


@dataclass(frozen=True)
class _Trial:
    cause: str
    flags: str
    change: Callable[[Phase], Phase]

    def __add__(self, other: "_Trial") -> "_Trial":
        return _Trial(
            f"{self.cause}, and {other.cause}",
            f"{self.flags} {other.flags}".strip(),
            lambda phase: other.change(self.change(phase)),
        )


def explain_failure(
    problem: Problem, phases: Sequence[Phase], stated: Limits, result: Identification, log: Log
) -> str:
    """The faults of `result`, and their likeliest cause, with the flags that mend it in `log`."""
    faults, phases = result.faults, _shortened(phases)
    trials = list(_conventions(problem, result, log))
    if faults.trim:
        centred = _neutral(result, log)
        trials = [centred, *(centred + trial for trial in trials)]
    passed: list[tuple[float, int, _Trial, Identification]] = []
    for trial in trials:
        tried = _tried(problem, phases, stated, trial)
        if tried and not tried.faults:
            passed.append((_misfit(tried), len(passed), trial, tried))
            if faults.trim and len(passed) == 1 and trial is trials[0]:
                break
    if passed:
        # Prefer the earlier, simpler trials: each later one has to fit 20 % better.
        *_, trial, tried = min(passed, key=lambda entry: entry[0] * 1.2 ** entry[1])
        return f"{faults}. Most likely {_finding(trial, tried)}"
    if faults.turning:
        return (
            f"{faults}. There is too little steering activity, the column is not the commanded "
            "steering, or the delay lies outside delay_bounds"
        )
    if faults.trim:
        return f"{faults}. Give {trials[0].flags}, although more than that seems to be wrong"
    return (
        f"{faults}. No other convention for the angles mends that: check their units, that only "
        "traction is taken, and that the bounds of the spec's parameters suit this kite"
    )


def explain_doubts(
    problem: Problem, phases: Sequence[Phase], stated: Limits, result: Identification, log: Log
) -> list[str]:
    """Warnings, where a fit passes although the zero of the steering or the azimuth may be off."""
    doubts, middle = [], plausibility.neutral(result.turn)
    if abs(middle) > _LARGE_TRIM * plausibility.steering_swing(result.track, result.turn):
        doubts.append(
            f"the kite flies straight at a steering of {middle:.3g}, which is much for a trim. "
            f"If that is the column's neutral, give {_neutral(result, log).flags}"
        )
    if trial := _offset(problem, result, log):
        phases = _shortened(phases)
        before = _tried(problem, phases, stated, dataclasses.replace(trial, change=lambda p: p))
        after = _tried(problem, phases, stated, trial)
        if before and after and after.speed.rms < _CLEARLY_BETTER * before.speed.rms:
            doubts.append(f"it seems that {_finding(trial, after)}")
        elif before and after and after.speed.rms < _CLEARLY_WORSE * before.speed.rms:
            doubts.append(f"either the figures were flown to one side, or {_finding(trial, after)}")
    return doubts


def _finding(trial: _Trial, tried: Identification) -> str:
    return (
        f"{trial.cause}: read so, the turns' R2 is {tried.turn.r_squared:.2f} and the speed's "
        f"{tried.speed.r_squared:.2f}" + f". Give {trial.flags}" * bool(trial.flags)
    )


def _conventions(problem: Problem, result: Identification, log: Log) -> Iterator[_Trial]:
    zenith = _Trial(
        "theta is the angle from the zenith, and not the elevation",
        "--from-zenith",
        lambda phase: dataclasses.replace(phase, theta=math.pi / 2 - phase.theta),
    )
    if offset := _offset(problem, result, log):
        yield offset
    yield zenith
    if offset:
        yield zenith + offset
    if result.centre[1] > 0 and {"theta", "phi"} <= log.columns.keys():
        swapped = f"theta={log.columns['phi']}", f"phi={log.columns['theta']}"
        yield _Trial(
            "the columns of theta and phi are swapped",
            " ".join(f"--column {shell.join([pair])}" for pair in swapped),
            lambda phase: dataclasses.replace(phase, theta=phase.phi, phi=phase.theta),
        )
    for shift, word in ((_LATE, "early"), (-_LATE, "late")) if result.faults.turning else ():
        yield _Trial(
            f"the steering is logged about {_LATE:g} s too {word}, by another clock",
            "",
            lambda p, shift=shift: dataclasses.replace(  # type: ignore[misc]
                p,
                steering=np.interp(p.time - shift, p.time, p.steering),
                actuator=np.full(len(p), math.nan),
            ),
        )


def _offset(problem: Problem, result: Identification, log: Log) -> _Trial | None:
    aside = math.remainder(result.centre[1] - problem.figure.azimuth, math.tau)
    if problem.sought_direction or abs(aside) < _OFF_CENTRE:
        return None
    finer = math.remainder(plausibility.fastest_azimuth(result.track) - result.centre[1], math.tau)
    aside += finer if abs(finer) < _OFF_CENTRE / 2 else 0
    flags = "the true direction of the wind as --wind-from DEGREES"
    if log.azimuth:
        zero, factor = log.azimuth
        flags = f"--offset phi={math.degrees(zero * abs(factor) + aside * np.sign(factor)):.0f}deg"
    return _Trial(
        f"the azimuth has an offset: downwind lies {math.degrees(aside):.0f} degrees "
        f"({aside:.2f} rad) from its zero",
        flags + result.scheme.azimuth_advice,
        lambda phase: dataclasses.replace(phase, phi=phase.phi - aside),
    )


def _neutral(result: Identification, log: Log) -> _Trial:
    middle = plausibility.neutral(result.turn)
    swing = float(np.ptp(result.track.steering)) / abs(log.steering_factor)
    logged = round(
        middle / log.steering_factor + log.steering_offset, 2 - math.ceil(math.log10(swing))
    )
    return _Trial(
        f"the steering's neutral is not zero but {logged:g}, as with a servo's pulse widths",
        f"--offset steering={logged:g}",
        lambda phase: dataclasses.replace(phase, steering=phase.steering - middle),
    )


def _tried(
    problem: Problem, phases: Sequence[Phase], stated: Limits, trial: _Trial
) -> Identification | None:
    try:
        return identify(problem, [trial.change(phase) for phase in phases], stated)
    except InputError:
        return None


def _misfit(result: Identification) -> float:
    return (1.02 - result.turn.r_squared) * (1.02 - result.speed.r_squared)


def _shortened(phases: Sequence[Phase]) -> list[Phase]:
    kept, left = [], _MOST_SECONDS
    for phase in sorted(phases, key=lambda phase: -phase.duration):
        if left > _MOST_SECONDS / 10:
            kept.append(phase[phase.time - phase.time[0] <= left])
            left -= kept[-1].duration
    return kept
