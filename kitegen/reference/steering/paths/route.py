"""The path that is being flown and the kite's place on it, for either kind of path."""

import abc
import dataclasses
from typing import Generic, TypeVar

from kitegen.contract.status import Status
from kitegen.interface import Array
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.signals import Signals
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths import pursuit
from kitegen.reference.steering.paths.path import Figure
from kitegen.reference.steering.paths.planner import Planner, plan_figure
from kitegen.reference.steering.paths.stored import PlacedPath, placed_paths

_Path = TypeVar("_Path", Figure, PlacedPath)


class Route(abc.ABC, Generic[_Path]):
    path: _Path

    def __init__(self, model: SteeringModel) -> None:
        self._model = model
        self.phase = 0.0  # Of the path, one delay ahead.

    @abc.abstractmethod
    def plan(self, conditions: Conditions, state: Array) -> bool:
        """Take a whole new path at once. If there is none, nothing changes."""

    @abc.abstractmethod
    def face(self, conditions: Conditions) -> None:
        """Turn at once to the requested azimuth, before the kite is first steered."""

    @abc.abstractmethod
    def keep_up(
        self, conditions: Conditions, estimator: Estimator, signals: Signals, has_news: bool
    ) -> Status:
        """One step's work on the path. `has_news` says that parameters have been posted."""

    @abc.abstractmethod
    def first_guess(self, speed_ratio: float) -> Array:
        """A plan for the steering, to turn as the path does."""

    @abc.abstractmethod
    def aims(
        self, conditions: Conditions, motions: Array, disturbance: Disturbance, drop: float
    ) -> Array:
        """An aim for each motion, `drop` rad below the path. The phase moves to the first."""

    def wait(self, speed_ratio: float) -> None:
        """Advance the phase by one sample."""
        pace = speed_ratio * self.path.pace(self.phase)
        self.phase = (self.phase + self._model.problem.sample_time * pace) % 1


class FigureRoute(Route[Figure]):
    _planner: Planner

    def plan(self, conditions: Conditions, state: Array) -> bool:
        if figure := plan_figure(self._model, conditions):
            self.path, self._planner = figure, Planner(self._model, figure)
        return figure is not None

    def face(self, conditions: Conditions) -> None:
        azimuth = self._model.wish(conditions).centre[1]
        if azimuth != self.path.wished_azimuth:
            turned = dataclasses.replace(self.path.turned_to(azimuth), conditions=conditions)
            self.path = self._planner.figure = turned
            self._planner.is_outdated = True

    def keep_up(
        self, conditions: Conditions, estimator: Estimator, signals: Signals, has_news: bool
    ) -> Status:
        planner = self._planner
        planner.is_outdated |= has_news or signals.differ_from(planner.planned)
        status = planner.keep_up(conditions, estimator.adapts and estimator.has_heading)
        self.path = planner.figure
        return status

    def first_guess(self, speed_ratio: float) -> Array:
        return pursuit.first_guess(self._model, self.path, self.phase, speed_ratio)

    def aims(
        self, conditions: Conditions, motions: Array, disturbance: Disturbance, drop: float
    ) -> Array:
        aims, self.phase = pursuit.along_path(
            self._model, conditions, self.path, self.phase, motions, disturbance, drop
        )
        return aims


class StoredRoute(Route[PlacedPath]):
    def __init__(self, model: SteeringModel) -> None:
        super().__init__(model)
        self.path = placed_paths(model.problem)[0]

    def plan(self, conditions: Conditions, state: Array) -> bool:
        self.path = self.path.placed(self._model, conditions, state)
        return True

    def face(self, conditions: Conditions) -> None:
        """It follows the wind in every step."""

    def keep_up(
        self, conditions: Conditions, estimator: Estimator, signals: Signals, has_news: bool
    ) -> Status:
        self.path = self.path.following(self._model, conditions, estimator.motion)
        return Status.OK

    def first_guess(self, speed_ratio: float) -> Array:
        return self.path.first_guess(self.phase, speed_ratio)

    def aims(
        self, conditions: Conditions, motions: Array, disturbance: Disturbance, drop: float
    ) -> Array:
        aims, self.phase = self.path.aims(
            conditions, self.phase, motions, disturbance.speed_ratio, drop
        )
        return aims


def route_for(model: SteeringModel) -> FigureRoute | StoredRoute:
    return StoredRoute(model) if model.problem.paths else FigureRoute(model)
