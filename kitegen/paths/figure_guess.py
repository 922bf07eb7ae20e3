"""Figures to start a search from: many are traced across the wind window, and the best are kept."""

import itertools
import math

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.paths.batch import Batch
from kitegen.paths.collocation import slope_of
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.request import HIGHEST, OptimalRequest, SearchError
from kitegen.paths.trace import Trace, courses_of, traced

_POINTS = 24
_EIGHT = 2.4048  # rad: a course that swings so far, as a sine, closes. It is Bessel's first zero.
_ELEVATIONS = np.arange(0.2, 1.3, 0.1)
_OFFSETS = (0.0, 0.3, -0.3, 0.6, -0.6)  # rad from downwind
_HALF_WIDTHS = (0.06, 0.1, 0.16, 0.25, 0.36, 0.5)  # rad
_LEAST_ELEVATION = 0.03  # rad
_BREAKING_PRICE = 10.0  # Of breaking a constraint, beside an equal gain in the objective.
_APART = 0.25  # rad between the centres of two starts.


class Ranking:
    """Scores traced figures by the objective, less a price for each limit that they break."""

    def __init__(self, kite: NominalKite, gain: ca.SX, fastest_turn: float) -> None:
        """`gain` is the expression to maximise."""
        self.kite, self.gain, self.fastest_turn = kite, gain, fastest_turn
        self.gains = Batch(kite.point, gain)

    def excess(self, points: Array, usual: Array) -> Array:
        """How far each point breaks the constraints, over their slopes at the `usual` points."""
        kite = self.kite
        slopes = [slope_of(kite, side.slack, usual) for side in kite.sides]
        margins = [side.margin * ca.depends_on(side.slack, kite.point[:2]) for side in kite.sides]
        return (margins - kite.slacks(points) / slopes).clip(0).sum(axis=-1)

    def scores(self, traces: Trace) -> Array:
        """Minus infinity for a figure that cannot be flown at all, or has no value."""
        kite, steering = self.kite, self.kite.actuators[0]
        is_flown = ~traces.is_stuck.any(axis=-1)
        if not is_flown.any():
            return np.full(len(is_flown), -math.inf)
        usual = traces.points[is_flown].reshape(-1, len(kite.rest))
        moves = (np.roll(traces.needed, -1, axis=-1) - traces.needed) / traces.durations
        demands = [
            np.abs(traces.needed) / steering.travel()[1],
            np.sqrt(np.abs(moves) / steering.top_speed()),
            np.abs(traces.turn_rates) / self.fastest_turn,
        ]
        scores = traces.mean(self.gains(traces.points)[..., 0]) / slope_of(kite, self.gain, usual)
        scores -= _BREAKING_PRICE * self.excess(traces.points, usual).max(axis=-1)
        scores -= 2 * np.log(np.max(demands, axis=(0, -1)).clip(1))
        is_known = np.isfinite(scores) & np.isfinite(kite.rates(traces.points)).all(axis=(1, 2))
        return np.where(is_flown & is_known, scores, -math.inf)


def first_figures(ranking: Ranking, request: OptimalRequest, count: int) -> list[Trace]:
    """Up to `count` figures in different parts of the sky, the most promising first."""
    kite = ranking.kite
    shape, downwind = _shape(request), _downwind(kite)
    lines = []
    for offset, elevation, size in itertools.product(_OFFSETS, _ELEVATIONS, _HALF_WIDTHS):
        thetas = elevation + size * shape[:, 0]
        if thetas.min() > _LEAST_ELEVATION and thetas.max() < HIGHEST:
            phis = downwind + offset + size * shape[:, 1] / np.cos(thetas)
            lines.append(np.column_stack([thetas, phis]))
    points = np.tile(kite.rest, (len(lines), _POINTS, 1))
    points[..., :2] = lines
    if kite.line is not None and (lengths := kite.line_range()):
        points[..., kite.line] = np.mean(lengths)
    traces = traced(kite, points)
    # A course is known only up to whole turns, and down-loops swing about pi.
    whole = np.round((request.centre_heading - courses_of(points[..., :2])[0][:, :1]) / math.tau)
    traces.points[..., kite.heading] += math.tau * whole
    scores = np.round(ranking.scores(traces), 9)  # Mirror images tie, and the first is taken.
    if not np.isfinite(scores).any():
        kite.require_finite(traces.points[traces.is_stuck.sum(axis=1).argmin()], ranking.gain)
        raise SearchError(
            "the model has no periodic flight: nowhere in the sky does the kite fly round a "
            "figure. It must move along its heading, and be able to climb"
        )
    centres, chosen = np.mean(lines, axis=1), list[int]()
    for index in np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]:
        if all(np.linalg.norm(centres[index] - centres[other]) > _APART for other in chosen):
            chosen.append(index)
    return [traces[index] for index in chosen[:count]]


def _shape(request: OptimalRequest) -> Array:
    """Up and across, with a half-width of 1. It starts where the course is the centre heading."""
    phases = math.tau * (np.arange(_POINTS) + 0.5) / _POINTS
    swing = request.turns * phases if request.turns else _EIGHT * np.sin(phases)
    courses = request.centre_heading + swing
    steps = np.column_stack([np.cos(courses), np.sin(courses)])
    shape = np.cumsum(steps, axis=0) - steps
    return (shape - shape.mean(axis=0)) / (np.ptp(shape[:, 1]) / 2)


def _downwind(kite: NominalKite) -> float:
    """The azimuth at which the kite crosses the sky fastest, or the nearest to zero of several."""
    azimuths = np.array(sorted(np.linspace(-math.pi, math.pi, 129), key=abs))
    points = np.tile(kite.rest, (2, len(azimuths), 1))
    points[..., 0], points[..., 1] = 0.4, azimuths
    points[..., kite.heading] = [[math.pi / 2], [-math.pi / 2]]
    there, back = np.nan_to_num(kite.rates(kite.settled(points))[..., 1])
    speeds = there - back
    return float(azimuths[np.argmax(speeds >= speeds.max() - 1e-6 * abs(speeds.max()))])
