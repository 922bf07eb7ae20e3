"""Figures to start a search from: many are traced across the wind window, and the best are kept."""

import itertools
import math

import casadi as ca
import numpy as np
from scipy.optimize import brentq

from kitegen.interface import Array
from kitegen.paths.batch import Batch, finite
from kitegen.paths.collocation import slope_of
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.request import HIGHEST, OptimalRequest, SearchError
from kitegen.paths.trace import Trace, traced

_POINTS = 32
_PHASES = np.linspace(0, math.tau, _POINTS, endpoint=False)
_EIGHT = 2.4048  # rad: a course that swings so far, as a sine, closes. It is Bessel's first zero.
_ELEVATIONS = np.arange(0.2, 1.3, 0.1)
_OFFSETS = (0.0, 0.3, -0.3, 0.6, -0.6)  # rad from downwind
_HALF_WIDTHS = (0.06, 0.1, 0.16, 0.25, 0.36, 0.5)  # rad
_ARCH_HALF_WIDTHS = (0.5, 0.65, 0.8, 0.95, 1.1)  # rad
_STRAIGHTNESS = 2.5  # How much an arched eight keeps its turning to its ends.
_LEAST_ELEVATION, _USUAL_ELEVATION = 0.03, 0.4  # rad
_BREAKING_PRICE = 10.0  # Of breaking a constraint, beside an equal gain in the objective.
_APART = 0.25  # rad between the centres of two starts.


class Ranking:
    """Scores traced figures by the objective, less a price for each limit that they break."""

    def __init__(
        self, kite: NominalKite, gain: ca.SX, fastest_turn: float, price: float = _BREAKING_PRICE
    ) -> None:
        """`gain` is the expression to maximise."""
        self.kite, self.gain, self.fastest_turn = kite, gain, fastest_turn
        self.gains, self._price = Batch(kite.point, gain), price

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
            return np.full(len(traces.points), -math.inf)
        usual = traces.points[is_flown].reshape(-1, len(kite.rest))
        moves = (np.roll(traces.needed, -1, axis=-1) - traces.needed) / traces.durations
        demands = [
            np.abs(traces.needed) / steering.travel()[1],
            np.sqrt(np.abs(moves) / steering.top_speed()),
            np.abs(traces.turn_rates) / self.fastest_turn,
        ]
        scores = traces.mean(self.gains(traces.points)[..., 0]) / slope_of(kite, self.gain, usual)
        scores -= self._price * self.excess(traces.points, usual).max(axis=-1)
        scores -= 2 * np.log(np.max(demands, axis=(0, -1)).clip(1))
        is_known = np.isfinite(scores) & np.isfinite(kite.rates(traces.points)).all(axis=(1, 2))
        return np.where(is_flown & is_known, scores, -math.inf)


def first_figures(
    ranking: Ranking, request: OptimalRequest, count: int, inputs: Array | None = None
) -> list[Trace]:
    """Up to `count` plain figures in different parts of the sky, the most promising first.

    The best of the arched figures follows them. Where a limit on the force bars the middle of the
    window, it is that which does best, and no search finds it from a plain one.
    """
    kite = ranking.kite
    downwind = crosswind(kite)[0]
    lines = _plain_lines(request)
    plain = len(lines)
    lines += [] if request.turns else _arched_lines(request)
    points = np.tile(kite.rest, (len(lines), _POINTS, 1))
    points[..., :2] = np.add(lines, (0, downwind))
    if kite.line is not None and (lengths := kite.line_range()):
        points[..., kite.line] = np.mean(lengths)
    if inputs is not None:
        points[..., kite.steering + 1 :] = inputs
    traces = traced(kite, points, request.centre_heading)
    scores = np.round(ranking.scores(traces), 9)  # Mirror images tie, and the first is taken.
    if not np.isfinite(scores).any():
        kite.require_finite(traces.points[traces.is_stuck.sum(axis=1).argmin()], ranking.gain)
        raise SearchError(
            "the model has no periodic flight: nowhere in the sky does the kite fly round a "
            "figure. It must move along its heading, and be able to climb"
        )
    ranked = np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]
    centres, chosen = np.mean(lines, axis=1), list[int]()
    for index in ranked[ranked < plain]:
        if all(np.linalg.norm(centres[index] - centres[other]) > _APART for other in chosen):
            chosen.append(index)
    return [traces[index] for index in (*chosen[:count], *ranked[ranked >= plain][:1])]


def _plain_lines(request: OptimalRequest) -> list[Array]:
    """Theta, and phi from downwind. Each line starts where its course is the centre heading."""
    swing = request.turns * _PHASES if request.turns else _EIGHT * np.sin(_PHASES)
    up, across = _shape(request.centre_heading + swing)
    lines = []
    for offset, elevation, size in itertools.product(_OFFSETS, _ELEVATIONS, _HALF_WIDTHS):
        thetas = elevation + size * up
        lines.append(np.column_stack([thetas, offset + size * across / np.cos(thetas)]))
    return list(filter(_is_in_sky, lines))


def _arched_lines(request: OptimalRequest) -> list[Array]:
    """Long eights that keep about the same angle from the wind's axis."""
    swing = np.tanh(_STRAIGHTNESS * np.sin(_PHASES))
    amplitude = brentq(lambda x: np.cos(x * swing).sum(), math.pi / 2, math.pi)
    outward, around = _shape(request.centre_heading + amplitude * swing)
    lines = []
    for off_axis, size in itertools.product(_ELEVATIONS[2:], _ARCH_HALF_WIDTHS):
        cone, roll = off_axis + size * outward, size * around / math.sin(off_axis)
        thetas = np.arcsin(np.sin(cone) * np.cos(roll))
        lines.append(
            np.column_stack([thetas, np.arctan2(np.sin(cone) * np.sin(roll), np.cos(cone))])
        )
    return list(filter(_is_in_sky, lines))


def _shape(courses: Array) -> tuple[Array, Array]:
    """Up and across, about zero and with a half-width of 1."""
    steps = np.array([np.cos(courses), np.sin(courses)])
    up, across = np.cumsum(steps, axis=1) - (steps + steps[:, :1]) / 2
    half_width = np.ptp(across) / 2
    return (up - up.mean()) / half_width, (across - across.mean()) / half_width


def _is_in_sky(line: Array) -> bool:
    return bool(line[:, 0].min() > _LEAST_ELEVATION and line[:, 0].max() < HIGHEST)


def crosswind(kite: NominalKite) -> tuple[float, float]:
    """Where the kite crosses the sky fastest: the azimuth, and that speed in rad/s.

    Of several such azimuths, it is the nearest to zero.
    """
    azimuths = np.array(sorted(np.linspace(-math.pi, math.pi, 129), key=abs))
    points = np.tile(kite.rest, (2, len(azimuths), 1))
    points[..., 0], points[..., 1] = _USUAL_ELEVATION, azimuths
    points[..., kite.heading] = [[math.pi / 2], [-math.pi / 2]]
    there, back = finite(kite.rates(kite.settled(points))[..., 1])
    speeds = (there - back) / 2 * math.cos(_USUAL_ELEVATION)
    best = np.argmax(speeds >= speeds.max() - 1e-6 * abs(speeds.max()))
    return float(azimuths[best]), float(speeds[best])
