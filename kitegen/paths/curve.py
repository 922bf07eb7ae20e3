"""How the kite flies a user's curve, or where and why it cannot."""

import dataclasses
import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.stored_path import StoredPath
from kitegen.paths.batch import Batch
from kitegen.paths.collocation import Collocation, Goal, Outcome, scales_of
from kitegen.paths.flight import MOST_POINTS, Flight
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.outline import Outline, Samples
from kitegen.paths.request import CurveRequest, Progress, SearchError
from kitegen.paths.trace import Trace, traced

KEPT = 0.001  # rad. A path that stays so near the curve is the curve.
SLIGHTLY_OFF = 0.02  # rad. A curve that the kite misses by more is refused.
_LEAST_POINTS = 64
_TURN_PER_POINT, _SHARPEST_TURN = 0.1, 0.3  # rad in the mean, and at most.
_TRACE_STRIDE = 16  # Of the outline's samples.
_ROUNDS, _ITERATIONS = 6, 100
_SLID = 0.002  # rad along the curve. A point that has moved further gets a new target.
# These weigh against the squared distance from the curve, over SLIGHTLY_OFF.
_ROUGHNESS, _PRICE, _LEVEL = 1e-4, 1e3, 1e-6
# On an input's distance from rest: at first, and once the steering alone has not kept the curve.
_RESTING, _HELPING = 100.0, 1e-2
# The least and the most weight on the distance along the curve. Far from the curve its tangent is
# a poor guide, so the weight grows with the distance, by so much for 1 rad.
_ALONG, _ALONG_PER_MISS = (1e-3, 0.3), 5.0
_TO_BLAME = 0.1  # A limit's pressure that is worth a mention, over the greatest.


@dataclass(frozen=True)
class _Fit:
    outcome: Outcome
    samples: Samples  # The outline's nearest to each point.
    distances: Array  # rad

    @property
    def miss(self) -> float:
        return float(self.distances.max()) if self.outcome.is_flyable else math.inf


def curve_path(
    kite: NominalKite, request: CurveRequest, progress: Progress
) -> tuple[StoredPath, list[str]]:
    """The path, and what the user should be warned of."""
    outline = Outline(request.thetas, request.phis, kite.problem.figure.azimuth)
    samples = np.arange(0, len(outline), _TRACE_STRIDE)
    points = np.tile(kite.rest, (len(samples), 1))
    points[:, :2] = outline.smoothed[samples]
    trace = traced(kite, points)
    kite.require_finite(trace.points)
    _require_inside(kite, outline, samples, points)
    fitter = _Fitter(kite, outline, progress)
    careful = fitter.first(trace, samples)
    if careful.miss > KEPT and len(kite.actuators) > 1:
        careful = fitter.fit(careful.outcome.flight, careful.samples, 1.0, _HELPING)
    if careful.miss <= KEPT:
        return kite.stored(careful.outcome.flight, None), []
    utmost = fitter.fit(careful.outcome.flight, careful.samples, 0.0, _HELPING)
    if utmost.miss <= KEPT:
        near = _limits(outline, careful, "comes near", "comes near")
        warning = f"the curve leaves too little in reserve: {near or 'it comes near a limit'}"
        return kite.stored(utmost.outcome.flight, None), [warning]
    if trace.is_stuck.any() and utmost.miss > SLIGHTLY_OFF:
        raise SearchError(
            f"the curve cannot be flown {outline.where(samples, trace.is_stuck * 1.0)}: it is "
            "outside the wind window there, and no heading takes the kite along it"
        )
    cause = _cause(kite, outline, samples, trace, utmost)
    if utmost.miss > SLIGHTLY_OFF:
        raise SearchError(f"the curve cannot be flown: {cause}")
    return kite.stored(utmost.outcome.flight, None), [f"the path leaves the curve: {cause}"]


def _require_inside(kite: NominalKite, outline: Outline, samples: Samples, points: Array) -> None:
    """Refuse a curve that lies well beyond a constraint on the position alone."""
    points = np.c_[outline.angles[samples], points[:, 2:]]
    for side in kite.sides:
        if kite.depends_only_on(side.slack, [0, 1]):
            steepness = ca.norm_2(ca.gradient(side.slack, kite.point[:2]))
            beyond = np.nan_to_num(Batch(kite.point, -side.slack / steepness)(points)[:, 0])
            if beyond.max() > SLIGHTLY_OFF:
                where = outline.where(samples, beyond.clip(0))
                raise SearchError(f"the curve cannot be flown: it breaks {side.label} {where}")


def _cause(kite: NominalKite, outline: Outline, samples: Samples, trace: Trace, fit: _Fit) -> str:
    outcome, steering = fit.outcome, kite.actuators[0]
    needs = np.abs(trace.needed) / steering.upper - 1
    if outcome.open_state and needs.max() > 0:
        where = outline.where(samples, needs.clip(0))
        return f"it needs more than the travel of the steering {where}"
    if outcome.open_state:
        return f"along it, {outcome.open_state} does not come back to where it began"
    off = f". The nearest flight is {fit.miss:.2g} rad off" if outcome.is_flyable else ""
    if limits := _limits(outline, fit, "breaks", "needs more than"):
        return f"{limits}{off}"
    where = outline.where(fit.samples, (fit.distances - max(KEPT, fit.miss / 2)).clip(0))
    return f"it bends too abruptly {where}{off}"


def _limits(outline: Outline, fit: _Fit, of_constraint: str, of_others: str) -> str:
    """What has kept a flight from the curve, and where, with these verbs."""
    limits = [limit for limit in fit.outcome.limits if limit.pressure.any()]
    return "; and ".join(
        f"it {of_constraint if limit.is_constraint else of_others} {limit.label} "
        + outline.where(fit.samples, limit.pressure)
        for limit in limits
        if limit.is_broken or limit.pressure.sum() > _TO_BLAME * limits[0].pressure.sum()
    )


class _Fitter:
    """Finds the flight nearest to the outline. Each point is drawn to the tangent beside it."""

    def __init__(self, kite: NominalKite, outline: Outline, progress: Progress) -> None:
        self._kite, self._outline, self._progress = kite, outline, progress

    def first(self, trace: Trace, samples: Samples) -> _Fit:
        """From a trace along these samples, with as many points as its turns need."""
        heading, outline = self._kite.heading, self._outline
        count = int(np.clip(outline.turning / _TURN_PER_POINT, _LEAST_POINTS, MOST_POINTS))
        sharpest = trace.flight(heading, outline.turns, count).sharpest_turn
        count = int(np.clip(count * sharpest / _SHARPEST_TURN, count, MOST_POINTS))
        guess = trace.flight(heading, outline.turns, count)
        times = np.cumsum(trace.durations) - (trace.durations + trace.durations[0]) / 2
        about = np.interp(
            guess.period * np.arange(count) / count,
            np.r_[times, guess.period],
            np.r_[samples, len(outline)],
        )
        return self.fit(guess, about.astype(int), 1.0, _RESTING)

    def fit(self, flight: Flight, samples: Samples, caution: float, resting: float) -> _Fit:
        outline = self._outline
        program = Collocation(
            self._kite,
            flight,
            self._goal(flight, resting),
            lambda: self._progress("fitting the curve"),
        )
        samples = outline.nearest(flight.points[:, :2], samples)
        along = _ALONG[1]
        for done in range(_ROUNDS):
            alongs = np.full(len(flight), along)
            targets = np.c_[outline.angles[samples], outline.courses[samples], alongs]
            outcome = program.solve(flight, targets, caution)
            if outcome.open_state:
                return _Fit(
                    dataclasses.replace(outcome, flight=flight), samples, np.zeros(len(flight))
                )
            flight = outcome.flight
            slid = np.abs(outline.offsets(flight.points[:, :2], samples)[0]).max()
            samples = outline.nearest(flight.points[:, :2], samples)
            ahead, beside = outline.offsets(flight.points[:, :2], samples)
            along = float(np.clip(_ALONG_PER_MISS * np.abs(beside).max(), *_ALONG))
            if done and slid < _SLID:
                break
        spacing = np.linalg.norm(outline.angles[1] - outline.angles[0])
        return _Fit(outcome, samples, np.hypot(beside, (np.abs(ahead) - spacing).clip(0)))

    def _goal(self, guess: Flight, resting: float) -> Goal:
        kite, count = self._kite, len(guess)
        targets = ca.SX.sym("targets", 4)
        theta, phi, course, along = targets.elements()
        up, aside = kite.point[0] - theta, (kite.point[1] - phi) * ca.cos(theta)
        ahead = up * ca.cos(course) + aside * ca.sin(course)
        beside = aside * ca.cos(course) - up * ca.sin(course)
        cost = (beside**2 + along * ahead**2) / SLIGHTLY_OFF**2
        from_rest = (kite.point - kite.rest) / scales_of(kite, guess.points)
        cost += resting * ca.sumsqr(from_rest[kite.steering + 1 :, 0])
        cost += _LEVEL * ca.sumsqr(from_rest[2 : kite.heading, 0])
        lines = [] if kite.line is None else [kite.line]
        return Goal(
            at_points=cost,
            throughout=ca.SX(0),
            targets=targets,
            price=_PRICE,
            roughness=_ROUGHNESS,
            resolution=count / max(self._outline.turning, math.tau),
            period_range=(0.2, 5.0),
            most_iterations=_ITERATIONS,
            sums=tuple((x, np.full(count, 1 / count), kite.rest[x], kite.rest[x]) for x in lines),
        )
