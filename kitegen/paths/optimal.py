"""The periodic flight with the best mean of an expression."""

import dataclasses
import math

import casadi as ca
import numpy as np

from kitegen.ir.stored_path import StoredPath
from kitegen.paths.collocation import Collocation, Goal, Outcome, scales_of, slope_of
from kitegen.paths.cycle_guess import first_cycle
from kitegen.paths.figure_guess import Ranking, first_figures
from kitegen.paths.flight import MOST_POINTS, Flight
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.request import OptimalRequest, Progress, SearchError, listed

_POINTS = 80  # Of one figure.
_STARTS = 3
_SHARPEST_TURN = 0.35  # rad from one point of a figure to the next, beyond which it gets more.
_LEAST_SWING = 1.2  # rad: the least amplitude of an eight's heading. It rules out hanging still.
_LEAST_SIZE = 0.05  # rad: the least amplitude of its azimuth.
_FIGURE_PERIODS, _CYCLE_PERIODS = (0.1, 6.0), (0.4, 2.0)  # Over the first guess's.
_FIGURE_ITERATIONS, _CYCLE_ITERATIONS = 200, 500
# These weigh against an objective that changes by about 1 across 1 rad of the sky.
_PRICE = 100.0
_ROUGHNESS = 1e-3
_RESTING = 1e-4  # On an input's distance from its nominal value, and a state's from the guess.
_AT_ODDS = 0.02  # A limit's pressure that counts in a conflict, over the greatest.


def optimal_path(
    kite: NominalKite, request: OptimalRequest, progress: Progress
) -> tuple[StoredPath, list[str]]:
    """The path, and what the user should be warned of."""
    gain = request.sense * kite.value_of(request.objective)
    if not ca.depends_on(gain, kite.point):
        raise SearchError("the objective depends on nothing that the flight can change")
    ranking = Ranking(kite, gain, _fastest_turn(kite))
    figures = first_figures(ranking, request, _STARTS)
    search, failures = _Search(ranking, request, progress), []
    for figure in figures:
        if cycle := first_cycle(ranking, request, figure):
            outcome = search.cycle(cycle.flight, cycle.resolution)
        elif (request.figures or 1) > 1:
            raise SearchError("several figures need a line length that an input reels out and in")
        else:
            outcome = search.figure(figure.flight(kite.heading, request.turns, _POINTS))
        if outcome.is_flyable:
            unfinished = "the search stopped early: the path can be flown, but may not be the best"
            path = kite.stored(outcome.flight, request.sense * outcome.mean, fits=True)
            return path, [] if outcome.has_converged else [unfinished]
        failures.append(outcome)
    raise _failure(kite, gain, failures)


def _fastest_turn(kite: NominalKite) -> float:
    """In rad/s. It is what a FigureEight allows itself, for the steering's delay and lag."""
    problem = kite.problem
    slowness = max(
        (problem.defaults["delay"] + problem.defaults["lag"]) / problem.tuning.rate_limit_delay[-1],
        1 / (problem.guidance.max_rate or math.inf),
    )
    return problem.figure.rate_fraction / slowness if slowness else math.inf


class _Search:
    """The `mean` of its outcomes is that of the gain, in the gain's own unit."""

    def __init__(self, ranking: Ranking, request: OptimalRequest, progress: Progress) -> None:
        self._kite, self._gain, self._fastest_turn = (
            ranking.kite,
            ranking.gain,
            ranking.fastest_turn,
        )
        self._request, self._progress = request, progress

    def figure(self, guess: Flight) -> Outcome:
        outcome = self._figure(guess)
        needed = math.ceil(len(guess) * outcome.flight.sharpest_turn / _SHARPEST_TURN)
        if outcome.is_flyable and needed > len(guess):
            finer = self._figure(outcome.flight.resampled(min(needed, MOST_POINTS)))
            return finer if finer.is_flyable else outcome
        return outcome

    def cycle(self, guess: Flight, resolution: float) -> Outcome:
        goal = self._goal(guess, resolution, _CYCLE_PERIODS, _CYCLE_ITERATIONS)
        return self._solved(guess, goal, "searching the best cycle")

    def _figure(self, guess: Flight) -> Outcome:
        kite, count = self._kite, len(guess)
        goal = self._goal(guess, count / math.tau, _FIGURE_PERIODS, _FIGURE_ITERATIONS)
        phases, sums = math.tau * np.arange(count) / count, list(goal.sums)
        if not guess.turns:
            across = -2 * np.cos(phases) / count * math.cos(self._request.centre_heading)
            sums.append((kite.heading, 2 * np.sin(phases) / count, _LEAST_SWING, math.inf))
            sums.append((1, across, _LEAST_SIZE, math.inf))
        if kite.line is not None and kite.line_range() is None:
            sums.append((kite.line, np.full(count, 1 / count), *[kite.rest[kite.line]] * 2))
        goal = dataclasses.replace(goal, sums=tuple(sums))
        return self._solved(guess, goal, "searching the best figure")

    def _goal(
        self, guess: Flight, resolution: float, periods: tuple[float, float], iterations: int
    ) -> Goal:
        kite = self._kite
        kite.require_finite(guess.points, self._gain)
        targets = ca.SX.sym("targets", len(kite.rest) + 1)
        distances = (kite.point - targets[:-1]) / scales_of(kite, guess.points)
        resting = [*range(2, kite.heading), *range(kite.steering + 1, len(kite.rest))]
        # The first point stays where the heading is the guess's, or the flight could slide in time.
        first = float(guess.points[0, kite.heading])
        return Goal(
            at_points=_RESTING * ca.sumsqr(distances[resting]) + targets[-1] * ca.sumsqr(distances),
            throughout=-self._gain / slope_of(kite, self._gain, guess.points),
            targets=targets,
            price=_PRICE,
            roughness=_ROUGHNESS,
            resolution=resolution,
            period_range=periods,
            most_iterations=iterations,
            fastest_turn=self._fastest_turn,
            sums=((kite.heading, np.eye(len(guess))[0], first, first),),
        )

    def _solved(self, guess: Flight, goal: Goal, task: str) -> Outcome:
        kite = self._kite
        program = Collocation(kite, guess, goal, lambda: self._progress(task))
        usual = np.r_[guess.points.mean(axis=0)[: kite.steering], kite.rest[kite.steering :], 0]

        def near(flight: Flight) -> Outcome:
            return program.solve(flight, np.c_[flight.points, np.ones(len(flight))])

        # From a guess that breaks the model, the first steps could lose the figure's form.
        start = near(guess)
        outcome = program.solve(start.flight, np.tile(usual, (len(guess), 1)))
        if not outcome.has_converged and np.isfinite(outcome.flight.points).all():
            outcome = dataclasses.replace(near(outcome.flight), has_converged=False)
        return dataclasses.replace(
            outcome, mean=-outcome.mean * slope_of(kite, self._gain, guess.points)
        )


def _failure(kite: NominalKite, gain: ca.SX, outcomes: list[Outcome]) -> SearchError:
    closed = [outcome for outcome in outcomes if outcome.open_state is None]
    if not closed:
        kite.require_finite(outcomes[0].flight.points, gain)
        return SearchError(
            f"found no periodic flight: {outcomes[0].open_state} does not come back to where it "
            "began. Each state must repeat, and the actuators must be able to turn the kite round"
        )
    limits = closed[0].limits
    broken = [limit.label for limit in limits if limit.is_broken]
    least = _AT_ODDS * limits[0].pressure.sum()
    others = [x.label for x in limits if not x.is_broken and x.pressure.sum() > least]
    together = f" together with {listed(others)}" if others else ""
    return SearchError(
        f"found no periodic flight that keeps {listed(broken)}{together}. The path keeps each "
        "constraint's margin, and each actuator's reserve"
    )
