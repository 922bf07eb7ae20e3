"""The periodic flight with the best mean of an expression."""

import dataclasses
import math
from collections.abc import Callable

import casadi as ca
import numpy as np

from kitegen.ir.stored_path import StoredPath
from kitegen.paths.collocation import Collocation, Goal, Outcome, scales_of, slope_of
from kitegen.paths.cycle_guess import first_cycle
from kitegen.paths.figure_guess import Ranking, crosswind, first_figures
from kitegen.paths.flight import MOST_POINTS, Flight
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.pilot import Cycle
from kitegen.paths.request import HIGHEST, OptimalRequest, Progress, SearchError, listed

LOWEST = 0.17  # rad: the least elevation, where the spec has no floor.
_POINTS = 80  # Of one figure.
_STARTS = 2
_SHARPEST_TURN = 0.35  # rad from one point of a figure to the next, beyond which it gets more.
_WORTH_REFINING = 1.2  # The points that a flight needs, over those that it has.
_LEAST_SWING = 1.2  # rad: the least amplitude of an eight's heading.
_LEAST_SIZE = 0.05  # rad: the least amplitude of its azimuth.
_LEAST_SPEED = 0.1  # Of a figure, over the kite's crosswind speed. A path needs a direction.
_CYCLE_SWING = 4.4  # rad of heading to each side, which leaves room to climb out of a down-loop.
_FIGURE_PERIODS, _CYCLE_PERIODS = (0.1, 6.0), (0.4, 2.5)  # Over the first guess's.
_FIGURE_ITERATIONS, _CYCLE_ITERATIONS = 200, 300
# These weigh against an objective that changes by about 1 across 1 rad of the sky.
_PRICE = 100.0
_ROUGHNESS = 1e-3
_RESTING = 1e-4  # On an input's distance from its nominal value, and a state's from the guess.
_TIE = 2e-3
_FIGURE_HOLDS, _CYCLE_HOLDS = (1.0,), (1.0, 0.05, 0.005)  # On the distance from the last flight.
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
    search = _Search(ranking, request, progress)
    cycle, wants_several = first_cycle(ranking, request, figures[0]), (request.figures or 1) > 1
    if wants_several and cycle is None:
        raise SearchError(
            f"found no cycle of {request.figures} figures: an input has to reel the line, the "
            "objective has to gain by that, and the line's range has to last for so many"
        )
    outcomes = [search.cycle(cycle)] if cycle else []
    # A single eight may reel out in its middle and back at its side, so it stands in for a cycle.
    if not (wants_several or any(outcome.is_flyable for outcome in outcomes)):
        outcomes += [search.figure(x.flight(kite.heading, request.turns, _POINTS)) for x in figures]
    flyable = [outcome for outcome in outcomes if outcome.is_flyable]
    if not flyable:
        raise _failure(kite, gain, outcomes)
    # Of flights that are much the same, the first start's is taken: it is the plainest.
    tie = _TIE * slope_of(kite, gain, flyable[0].flight.points)
    best = next(x for x in flyable if x.mean >= max(other.mean for other in flyable) - tie)
    unfinished = "the search stopped early: the path can be flown, but may not be the best"
    path = kite.stored(best.flight, request.sense * best.mean)
    return path, [] if best.has_converged else [unfinished]


def _fastest_turn(kite: NominalKite) -> float:
    """In rad/s. It is what a FigureEight allows itself, for the steering's delay and lag."""
    problem = kite.problem
    slowness = max(
        (problem.defaults["delay"] + problem.defaults["lag"]) / problem.tuning.rate_limit_delay[-1],
        1 / (problem.guidance.max_rate or math.inf),
    )
    return problem.figure.rate_fraction / slowness if slowness else math.inf


def _has_floor(kite: NominalKite, guess: Flight) -> bool:
    """Whether a constraint on the position keeps this flight off the ground."""
    grounded = guess.points.copy()
    grounded[:, 0] = 0.0
    position = [0, 1, *([] if kite.line is None else [kite.line])]
    return any(
        kite.depends_only_on(side.slack, position)
        and ca.depends_on(side.slack, kite.point[0])
        and not np.any(slacks > 0)
        for side, slacks in zip(kite.sides, kite.slacks(grounded).T, strict=True)
    )


class _Search:
    """The `mean` of its outcomes is that of the gain, in the gain's own unit."""

    def __init__(self, ranking: Ranking, request: OptimalRequest, progress: Progress) -> None:
        self._kite, self._gain, self._fastest_turn = (
            ranking.kite,
            ranking.gain,
            ranking.fastest_turn,
        )
        self._request, self._progress = request, progress
        self._downwind, self._top_speed = crosswind(ranking.kite)

    def figure(self, guess: Flight) -> Outcome:
        return self._refined(self._figure(guess, _FIGURE_HOLDS), lambda x: self._figure(x, ()))

    def cycle(self, cycle: Cycle) -> Outcome:
        def solved(guess: Flight, holds: tuple[float, ...]) -> Outcome:
            resolution = cycle.resolution * len(guess) / len(cycle.flight)
            goal = self._goal(guess, resolution, _CYCLE_PERIODS, _CYCLE_ITERATIONS)
            downwind = (1, self._downwind - math.pi / 2, self._downwind + math.pi / 2)
            ranges = (*goal.ranges, downwind, self._headings(_CYCLE_SWING))
            goal = dataclasses.replace(goal, ranges=ranges)
            return self._solved(guess, goal, holds, "searching the best cycle")

        return self._refined(solved(cycle.flight, _CYCLE_HOLDS), lambda x: solved(x, ()))

    def _refined(self, outcome: Outcome, solved: Callable[[Flight], Outcome]) -> Outcome:
        """With more points, if the flight turns more sharply than the guess did."""
        flight = outcome.flight
        needed = min(len(flight) * flight.sharpest_turn / _SHARPEST_TURN, MOST_POINTS)
        if not (outcome.is_flyable and needed > _WORTH_REFINING * len(flight)):
            return outcome
        finer = solved(flight.resampled(math.ceil(needed)))
        return finer if finer.is_flyable else outcome

    def _figure(self, guess: Flight, holds: tuple[float, ...]) -> Outcome:
        kite, count = self._kite, len(guess)
        goal = self._goal(guess, count / math.tau, _FIGURE_PERIODS, _FIGURE_ITERATIONS)
        phases, sums = math.tau * np.arange(count) / count, list(goal.sums)
        if not guess.turns:
            across = -2 * np.cos(phases) / count * math.cos(self._request.centre_heading)
            sums.append((kite.heading, 2 * np.sin(phases) / count, _LEAST_SWING, math.inf))
            sums.append((1, across, _LEAST_SIZE, math.inf))
        if kite.line is not None and kite.line_range() is None:
            length = float(kite.rest[kite.line])
            sums.append((kite.line, np.full(count, 1 / count), length, length))
        ranges = goal.ranges if guess.turns else (*goal.ranges, self._headings(math.pi))
        least_speed = _LEAST_SPEED * max(self._top_speed, 0)
        goal = dataclasses.replace(goal, sums=tuple(sums), ranges=ranges, least_speed=least_speed)
        return self._solved(guess, goal, holds, "searching the best figure")

    def _headings(self, swing: float) -> tuple[int, float, float]:
        """Their range, which keeps an eight from growing further loops."""
        centre = self._request.centre_heading
        return self._kite.heading, centre - swing, centre + swing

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
            ranges=() if _has_floor(kite, guess) else ((0, LOWEST, HIGHEST),),
            sums=((kite.heading, np.eye(len(guess))[0], first, first),),
        )

    def _solved(self, guess: Flight, goal: Goal, holds: tuple[float, ...], task: str) -> Outcome:
        """Long steps would lose the flight's form, so at first it is held near the last one."""
        kite = self._kite
        program = Collocation(kite, guess, goal, lambda: self._progress(task))
        usual = np.r_[guess.points.mean(axis=0)[: kite.steering], kite.rest[kite.steering :], 0]

        def near(flight: Flight, hold: float) -> Outcome:
            return program.solve(flight, np.c_[flight.points, np.full(len(flight), hold)])

        flight = guess
        for hold in holds:
            outcome = near(flight, hold)
            if outcome.open_state:
                break
            flight = outcome.flight
        else:
            outcome = program.solve(flight, np.tile(usual, (len(guess), 1)))
            if not outcome.has_converged:  # A flight near the last try may still obey the model.
                outcome = near(outcome.flight, 1.0)
                outcome = near(flight, 1.0) if outcome.open_state else outcome
                outcome = dataclasses.replace(outcome, has_converged=False)
        slope = slope_of(kite, self._gain, guess.points)
        return dataclasses.replace(outcome, mean=-outcome.mean * slope)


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
