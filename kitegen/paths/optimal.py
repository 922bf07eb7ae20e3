"""The periodic flight with the best mean of an expression."""

import dataclasses
import math
from collections.abc import Callable

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.paths.collocation import Collocation, Goal, Outcome, scales_of, slope_of
from kitegen.paths.cycle_guess import first_cycle
from kitegen.paths.figure_guess import Ranking, crosswind, first_figures
from kitegen.paths.flight import MOST_POINTS, Flight
from kitegen.paths.longer_cycle import longer_cycle
from kitegen.paths.nominal_kite import NominalKite
from kitegen.paths.pilot import Cycle
from kitegen.paths.request import HIGHEST, OptimalRequest, Progress, SearchError, listed

LOWEST = 0.17  # rad: the least elevation, where the spec has no floor.
_STARTS = 2
_USUAL_FIGURES = 6  # The most of a cycle that the search chooses by itself.
_WORTH_REFINING = 1.2  # The points that a flight needs, over those that it has.
_LEAST_SWING = 1.2  # rad: the least amplitude of an eight's heading.
_LEAST_SIZE = 0.05  # rad: the least amplitude of its azimuth.
_LEAST_SPEED = 0.1  # Of a figure, over the kite's crosswind speed. A path needs a direction.
_SWING_WITHIN_LIMIT = (
    2.8  # rad of heading to each side, at which a heading limit is still below pi.
)
_DOWN_CYCLE_SWING = 4.4  # rad, which leaves a cycle room to climb out of a down-loop.
_FIGURE_PERIODS, _CYCLE_PERIODS = (0.1, 6.0), (0.4, 2.5)  # Over the first guess's.
_FIGURE_ITERATIONS, _CYCLE_ITERATIONS, _LIKE_ITERATIONS = 200, 300, 100
# These weigh against an objective that changes by about 1 across 1 rad of the sky.
_PRICE = 100.0
_ROUGHNESS = 1e-3
_RESTING = 1e-4  # On an input's distance from its nominal value, and a state's from the guess.
_LIKENESS = 0.02  # On the distance from a neighbouring flight.
_TIE = 2e-3
# On the distance from the last flight, in one search after the other.
_FIGURE_HOLDS, _CYCLE_HOLDS, _LONGER_HOLDS = (1.0,), (1.0, 0.05, 0.005), (0.05,)
_AT_ODDS = 0.02  # A limit's pressure that counts in a conflict, over the greatest.


@dataclasses.dataclass(frozen=True)
class Optimum:
    flight: Flight
    gain: float  # The mean of the objective, with the sign that makes more of it better.
    has_converged: bool
    resolution: float | None  # A cycle's points for 1 rad of a figure's phase. None for a figure.


@dataclasses.dataclass(frozen=True)
class Detail:
    """How many points a search may spend."""

    figure: int = 80  # Of a figure, unless it turns sharply.
    most: int = MOST_POINTS
    sharpest_turn: float = 0.35  # rad from one point to the next, beyond which a flight gets more.


def best_flight(
    kite: NominalKite, request: OptimalRequest, detail: Detail, progress: Progress
) -> Optimum:
    """From first guesses of its own."""
    search = _Search(kite, request, detail, progress)
    figures = first_figures(search.ranking, request, _STARTS)
    cycle = first_cycle(search.ranking, request, figures[0], detail.most)
    wants_several = (request.figures or 1) > 1
    if wants_several and cycle is None:
        raise SearchError(
            f"found no cycle of {request.figures} figures: an input has to reel the line, the "
            "objective has to gain by that, and the line's range has to last for so many"
        )
    outcomes = []
    if cycle:
        outcome, resolution = search.cycle(cycle)
        if wants_several or outcome.is_flyable:
            return search.best([outcome], resolution)
        outcomes.append(outcome)
    # A single eight may reel out in its middle and back at its side, so it stands in for a cycle.
    guesses = (figure.flight(kite.heading, request.turns, detail.figure) for figure in figures)
    return search.best([*outcomes, *map(search.figure, guesses)], None)


def flight_like(
    neighbour: Optimum, kite: NominalKite, request: OptimalRequest, progress: Progress
) -> Optimum:
    """The best flight of the same form as that of a kite in slightly other conditions."""
    search = _Search(kite, request, Detail(), progress)
    return search.best([search.like(neighbour)], neighbour.resolution)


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
    return any(
        kite.depends_only_on(side.slack, kite.position)
        and ca.depends_on(side.slack, kite.point[0])
        and not np.any(slacks > 0)
        for side, slacks in zip(kite.sides, kite.slacks(grounded).T, strict=True)
    )


class _Search:
    """The `mean` of its outcomes is that of the gain, in the gain's own unit."""

    def __init__(
        self, kite: NominalKite, request: OptimalRequest, detail: Detail, progress: Progress
    ) -> None:
        self._kite, self._request, self._detail, self._progress = kite, request, detail, progress
        self._gain = request.sense * kite.value_of(request.objective)
        if not ca.depends_on(self._gain, kite.point):
            raise SearchError("the objective depends on nothing that the flight can change")
        self.ranking = Ranking(kite, self._gain, _fastest_turn(kite))
        self._downwind, self._top_speed = crosswind(kite)

    def best(self, outcomes: list[Outcome], resolution: float | None) -> Optimum:
        flyable = [outcome for outcome in outcomes if outcome.is_flyable]
        if not flyable:
            raise _failure(self._kite, self._gain, outcomes)
        # Of flights that are much the same, the first start's is taken: it is the plainest.
        tie = _TIE * slope_of(self._kite, self._gain, flyable[0].flight.points)
        best = next(x for x in flyable if x.mean >= max(other.mean for other in flyable) - tie)
        return Optimum(best.flight, best.mean, best.has_converged, resolution)

    def figure(self, guess: Flight) -> Outcome:
        def solved(guess: Flight, holds: tuple[float, ...]) -> Outcome:
            return self._solved(guess, self._figure_goal(guess), holds, "searching the best figure")

        return self._refined(solved(guess, _FIGURE_HOLDS), lambda x: solved(x, ()))

    def cycle(self, cycle: Cycle) -> tuple[Outcome, float]:
        """With as many figures as pay, unless the request says how many. And its resolution."""

        def solved(guess: Cycle, holds: tuple[float, ...]) -> Outcome:
            goal = self._cycle_goal(guess.flight, guess.resolution)
            return self._solved(guess.flight, goal, holds, "searching the best cycle")

        outcome = solved(cycle, _CYCLE_HOLDS)
        if outcome.is_flyable and self._request.figures is None:
            form = cycle.flown_as(outcome.flight), self._request.centre_heading
            room = _USUAL_FIGURES - cycle.figures, self._detail.most
            if longer := longer_cycle(self.ranking, *form, *room):
                other = solved(longer, _LONGER_HOLDS)
                if other.is_flyable and other.mean > outcome.mean:
                    cycle, outcome = longer, other
        outcome = self._refined(outcome, lambda flight: solved(cycle.flown_as(flight), ()))
        return outcome, cycle.flown_as(outcome.flight).resolution

    def like(self, neighbour: Optimum) -> Outcome:
        """Each point is drawn a little to the neighbour's, which keeps the form."""
        guess, resolution = neighbour.flight, neighbour.resolution
        goal = self._cycle_goal(guess, resolution) if resolution else self._figure_goal(guess)
        goal = dataclasses.replace(goal, most_iterations=_LIKE_ITERATIONS)
        program = Collocation(self._kite, guess, goal, lambda: self._progress("varying the path"))
        outcome = program.solve(guess, self._targets(guess, guess, 0.0, _LIKENESS))
        if not outcome.has_converged:
            outcome = self._settled(program, guess, [outcome.flight])
        return self._in_own_unit(outcome, guess)

    def _refined(self, outcome: Outcome, solved: Callable[[Flight], Outcome]) -> Outcome:
        """With more points, if the flight turns more sharply than the guess did."""
        flight, detail = outcome.flight, self._detail
        needed = min(len(flight) * flight.sharpest_turn / detail.sharpest_turn, detail.most)
        if not (outcome.is_flyable and needed > _WORTH_REFINING * len(flight)):
            return outcome
        finer = solved(flight.resampled(math.ceil(needed)))
        return finer if finer.is_flyable else outcome

    def _cycle_goal(self, guess: Flight, resolution: float) -> Goal:
        goal = self._goal(guess, resolution, _CYCLE_PERIODS, _CYCLE_ITERATIONS)
        downwind = (1, self._downwind - math.pi / 2, self._downwind + math.pi / 2)
        swing = _DOWN_CYCLE_SWING if self._request.centre_heading else _SWING_WITHIN_LIMIT
        return dataclasses.replace(goal, ranges=(*goal.ranges, downwind, self._headings(swing)))

    def _figure_goal(self, guess: Flight) -> Goal:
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
        # Paths that the controller changes between have to count their headings alike.
        swing = _SWING_WITHIN_LIMIT if self._request.varied else math.pi
        ranges = goal.ranges if guess.turns else (*goal.ranges, self._headings(swing))
        least_speed = _LEAST_SPEED * max(self._top_speed, 0)
        return dataclasses.replace(goal, sums=tuple(sums), ranges=ranges, least_speed=least_speed)

    def _headings(self, swing: float) -> tuple[int, float, float]:
        """Their range, which keeps an eight from growing further loops."""
        centre = self._request.centre_heading
        return self._kite.heading, centre - swing, centre + swing

    def _goal(
        self, guess: Flight, resolution: float, periods: tuple[float, float], iterations: int
    ) -> Goal:
        kite = self._kite
        kite.require_finite(guess.points, self._gain)
        targets = ca.SX.sym("targets", len(kite.rest), 2)  # Each column's value, and its weight.
        distances = (kite.point - targets[:, 0]) / scales_of(kite, guess.points)
        # The first point stays where the heading is the guess's, or the flight could slide in time.
        first = float(guess.points[0, kite.heading])
        return Goal(
            at_points=ca.dot(targets[:, 1], distances**2),
            throughout=-self._gain / slope_of(kite, self._gain, guess.points),
            targets=ca.vec(targets),
            price=_PRICE,
            roughness=_ROUGHNESS,
            resolution=resolution,
            period_range=periods,
            most_iterations=iterations,
            fastest_turn=self.ranking.fastest_turn,
            ranges=() if _has_floor(kite, guess) else ((0, LOWEST, HIGHEST),),
            sums=((kite.heading, np.eye(len(guess))[0], first, first),),
        )

    def _targets(self, guess: Flight, near: Flight, hold: float, likeness: float = 0.0) -> Array:
        """`hold` draws all columns to the flight `near`, and `likeness` the angles and the inputs.

        With neither, the inputs are drawn a little to rest, and the states to the guess's means.
        """
        kite, values = self._kite, near.points.copy()
        resting = [*range(2, kite.heading), *range(kite.steering + 1, len(kite.rest))]
        weights = np.full_like(values, hold)
        weights[:, resting] += _RESTING
        weights[:, [0, 1, kite.heading]] += likeness
        weights[:, kite.steering + 1 :] += likeness
        if not (hold or likeness):
            usual = np.r_[guess.points.mean(axis=0)[: kite.steering], kite.rest[kite.steering :]]
            values[:, resting] = usual[resting]
        return np.c_[values, weights]

    def _solved(self, guess: Flight, goal: Goal, holds: tuple[float, ...], task: str) -> Outcome:
        """Long steps would lose the flight's form, so at first it is held near the last one."""
        program = Collocation(self._kite, guess, goal, lambda: self._progress(task))
        flight = guess
        for hold in holds:
            outcome = program.solve(flight, self._targets(guess, flight, hold))
            if outcome.open_state:
                break
            flight = outcome.flight
        else:
            outcome = program.solve(flight, self._targets(guess, flight, 0.0))
            if not outcome.has_converged:
                outcome = self._settled(program, guess, [outcome.flight, flight])
        return self._in_own_unit(outcome, guess)

    def _settled(self, program: Collocation, guess: Flight, tries: list[Flight]) -> Outcome:
        """A flight near one of an unfinished search's `tries` may still obey the model."""
        for near in tries:
            outcome = program.solve(near, self._targets(guess, near, 1.0))
            if not outcome.open_state:
                break
        return dataclasses.replace(outcome, has_converged=False)

    def _in_own_unit(self, outcome: Outcome, guess: Flight) -> Outcome:
        slope = slope_of(self._kite, self._gain, guess.points)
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
