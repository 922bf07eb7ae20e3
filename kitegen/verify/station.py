"""Test vectors for the pumping cycle and the station's monitors: see kg_probe_modes.h.

One vector stands for a stretch of samples, in which a drum and a kite answer to the commands.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace

from kitegen.contract.constants import kinematic
from kitegen.contract.constants.common import GROUND_CLEARANCE, GROUND_ELEVATION
from kitegen.contract.constants.station import (
    FORCE_RETURN_TIME,
    LIVELY_HOLD,
    LONGEST_SLACK,
    LONGEST_STEADY_FORCE,
)
from kitegen.contract.modes import Mode
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.kinematic.pumping import Pumping, PumpingSample
from kitegen.reference.steering.kinematic.station_monitor import StationSample
from kitegen.reference.steering.model import Station, SteeringModel
from kitegen.verify.blocks import flat
from kitegen.verify.probe import Block, Vector

FLAGS = (
    Status.FORCE_LOST,
    Status.LINE_LENGTH_LOST,
    Status.REEL_NOT_FOLLOWING,
    Status.DEPOWER_JAMMED,
    Status.OVERLOAD,
    Status.LINE_SLACK,
    Status.ON_GROUND,
    Status.WINCH_HELD,
)

_RANDOM_STRETCHES = 30
_LONGEST_STRETCH = 1200  # samples
_MODES = (Mode.FIGURE, Mode.RETRACTING, Mode.DIVING, Mode.PARKING, Mode.RECOVERING)
_SHORT_STROKE = 5.0  # m
_ROUNDING = 2e-5  # Relative. It exceeds what single precision gathers over a stretch.
_DECIDED_BY_ROUNDING = 5e-4  # The change of an output, for that change of the inputs.


@dataclasses.dataclass(frozen=True)
class _Stretch:
    """The fields are in the probe's order."""

    samples: int
    line_length: float  # m at the start
    force: float  # N at the reference airspeed, with the drum at rest and no depower
    first_order: int = -1  # The argument of a call of set_winch before the stretch, or -1.
    second_order: int = -1
    drum: float = 1.0  # The share of the commanded speed that the line length shows.
    creep: float = 0.0  # m/s that it shows besides
    depower_effect: float = 1.5  # Full depower divides the force by one more than this.
    mode: Mode = Mode.FIGURE
    has_force: bool = True
    is_force_lost: bool = False
    is_moving: bool = True
    force_run: int = 0
    force_hold: int = 1
    line_age: int = 0
    elevation: float = 0.5
    airspeed: float = 1.0
    is_ordered: bool = True
    wind: float = 8.0
    ease: float = 1.0
    period: float = 10.0
    effort: float = 0.3137  # It slows the depower a little, which then meets no threshold exactly.


class _Rig:
    """The reference with a drum and a kite. Its time, force and depower are off by `error`."""

    def __init__(self, problem: Problem, error: float) -> None:
        self._time, self._error = problem.sample_time * (1 + error), error
        self.pumping = Pumping(replace(problem, sample_time=self._time))
        self.line_length = 0.0

    def run(self, station: Station, given: _Stretch) -> list[float]:
        pumping, winch = self.pumping, self.pumping.winch
        for order in (given.first_order, given.second_order):
            if order >= 0:
                pumping.enable(bool(order))
        winch.depower *= 1 + self._error  # Else a ramp up and down would end at zero in all rigs.
        statuses, retracting, parking, travel = [], 0, 0, 0.0
        for _ in range(given.samples):
            travel += self._time * (given.drum * winch.reel_speed + given.creep)
            self.line_length = given.line_length + travel
            airspeed = given.airspeed * (1 - winch.reel_speed / (4 * given.wind))
            force = given.force * airspeed**2 / (1 + given.depower_effect * winch.depower)
            sample = StationSample(
                mode=given.mode,
                force=force * (1 + self._error) if given.has_force else None,
                is_force_lost=given.is_force_lost,
                is_moving=given.is_moving,
                force_run=given.force_run,
                force_hold=given.force_hold,
                line_length=self.line_length,
                line_age=given.line_age,
                elevation=given.elevation,
                airspeed=airspeed,
            )
            known = (given.is_ordered, given.wind, given.ease, given.period, given.effort)
            statuses.append(int(pumping.step(station, PumpingSample(sample, *known))))
            retracting, parking = retracting + pumping.must_retract, parking + pumping.must_park
        counts = [sum(1 for status in statuses if status & bit) for bit in map(int, FLAGS)]
        search, model = pumping.search, pumping.monitor.force_model
        return [
            *(*counts, retracting, parking, travel, winch.reel_speed, winch.depower, winch.force),
            *(search.root, search.speed, search.best_speed(station.max_force, 1, 0)),
            *(pumping.monitor.reel.error, model.predict(1, 1), model.effect, model.learnt_time),
        ]


class StationVectors:
    """Whole cycles, each fault with its clearing, and then stretches at random."""

    def __init__(self, model: SteeringModel, is_single: bool) -> None:
        self._model, self._problem = model, model.problem
        self._errors = (0.0, -_ROUNDING, _ROUNDING) if is_single else (0.0,)
        self._random = np.random.default_rng(1515)

    def __iter__(self) -> Iterator[Vector]:
        problem = self._problem
        signals = tuple(signal.nominal for signal in problem.signals)
        nominal = Conditions(problem.defaults, problem.line_length, signals)
        for script, conditions in (
            (self._blind_start, nominal),
            (self._cycles, nominal),
            (self._faults, nominal),
            *[(self._at_random, nominal)] * 4,
            *[(self._at_random, self._with_short_stroke(nominal))] * 2,
        ):
            self._conditions, self._station = conditions, self._model.station(conditions)
            self._rigs, self._is_fresh = [_Rig(problem, error) for error in self._errors], True
            self._is_firm = True
            self._middle = (self._station.shortest_line + self._station.longest_line) / 2
            self._traction = math.sqrt(self._station.min_force * self._station.max_force) * 2
            self._rigs[0].line_length = self._middle
            yield from script()

    def _with_short_stroke(self, nominal: Conditions) -> Conditions:
        """As they are, if no parameter sets the longest line."""
        station = self._model.station(nominal)
        share = (station.shortest_line + _SHORT_STROKE) / station.longest_line
        for name, value in nominal.parameters.items():
            parameters = {**nominal.parameters, name: share * value}
            conditions = dataclasses.replace(nominal, parameters=parameters)
            changed = self._model.station(conditions)
            if changed.shortest_line < changed.longest_line < station.longest_line:
                return conditions
        return nominal

    def _blind_start(self) -> Iterator[Vector]:
        """The force is lost before its model is learnt, so the kite has to park."""
        yield self._fly(0.2, has_force=False)
        yield self._fly(0.2, has_force=False, is_force_lost=True)
        yield self._fly(0.2, first_order=False)
        yield self._fly(0.5, first_order=True, mode=Mode.DIVING)
        yield self._fly(0.5, mode=Mode.RETRACTING)
        for mode in (Mode.PARKING, Mode.FIGURE):
            for seconds in (0.7 * LONGEST_SLACK, 0.6 * LONGEST_SLACK):
                yield self._fly(seconds, force=0.0, mode=mode, is_ordered=False)
            yield self._fly(1.4 * FORCE_RETURN_TIME, mode=mode)

    def _cycles(self) -> Iterator[Vector]:
        """The depower works, stays powered, works again, stays depowered, and comes free."""
        station, figure = self._station, kinematic.FIGURE_COEFFICIENT_TIME + 0.5
        travel = 1 / station.depower_rate
        for effect, pull, airspeed in (
            *((0.15, 1, 1), (1.5, 1, 1), (0.25, 1, 1), (1.0, 0.7, 1.1)),
            *((1.0, 0.35, 1), (0.05, 0.6, 0.45), (2.5, 0.95, 0.9)),
        ):
            kite = {"force": pull * self._traction, "depower_effect": effect}
            yield self._fly(figure, line_length=station.shortest_line, **kite)
            yield self._fly(0.5, line_length=station.longest_line - 8, **kite)
            kite["force"] /= airspeed**2
            climb = kite | {"mode": Mode.RETRACTING, "airspeed": airspeed}
            yield self._fly(1.1 * travel, elevation=0.9 + pull / 2, **climb)
            yield self._fly(0.5, line_length=station.shortest_line + 1e-3, **climb)
            yield self._fly(0.2, line_length=station.shortest_line - 1, **climb)
            yield self._fly(1.1 * travel, mode=Mode.DIVING, **kite)
            if pull < 1:  # The model's force stands in, with the depower as it was last judged.
                yield self._fly(0.2, has_force=False, is_force_lost=True, airspeed=1.3)

    def _faults(self) -> Iterator[Vector]:
        station, samples = self._station, self._problem.samples
        yield self._fly(kinematic.FIGURE_COEFFICIENT_TIME + 1)

        # A dead load cell on a fast kite, then a slack line on slower ones.
        for share, airspeed in ((0.0, 1.0), (0.1, 0.2), (0.4, 0.38), (0.4, 0.7)):
            yield self._fly(1.6, force=share * station.min_force / airspeed**2, airspeed=airspeed)
            yield self._fly(1.3 * FORCE_RETURN_TIME, line_length=self._middle)

        steady, lively = samples(LONGEST_STEADY_FORCE), samples(LIVELY_HOLD)
        for mode, run, hold in (
            *((Mode.PARKING, steady + 2, 1), (Mode.FIGURE, steady - 2, 1)),
            *((Mode.FIGURE, steady + 2, lively + 2), (Mode.FIGURE, steady + 2, lively - 1)),
            *((Mode.PARKING, steady + 2, 1), (Mode.FIGURE, 0, 1)),
        ):
            yield self._fly(0.05, mode=mode, force_run=run, force_hold=hold)

        dropout = samples(self._problem.faults.max_dropout)
        for age in (1, dropout, dropout + 1, 0):
            yield self._fly(0.2, line_age=age)

        # The drum stalls, and the sensor catches up. Then the drum runs away until it is reset.
        yield self._fly(5, drum=0.0, line_length=self._middle)
        error = self._rigs[0].pumping.monitor.reel.error
        yield self._fly(1, drum=0.0, creep=error, first_order=True)
        yield self._fly(1.5, creep=-5.0)
        yield self._fly(0.2, first_order=False)

        # It slips too much to follow. Then it hauls at full speed, and the force is still too low.
        yield self._fly(8, drum=0.3, line_length=self._middle)
        light = {
            "force": 5 * station.min_force,
            "airspeed": 0.4,
            "depower_effect": 0.0,
            "wind": 1e3,
        }
        haul = 2 + 2 * station.max_reel_speed / station.reel_acceleration
        yield self._fly(haul, line_length=station.longest_line, **light)
        yield self._fly(0.2, first_order=False)

        # With the drum held, an overload that the depower cures, and one that it cannot.
        overload = {"force": 1.25 * station.max_force}
        yield self._fly(2, **overload)
        yield self._fly(1.5, depower_effect=0.0, force=0.5 * station.max_force)
        yield self._fly(2.5 * kinematic.LONGEST_OVERLOAD, depower_effect=0.0, **overload)
        yield self._fly(0.5, mode=Mode.PARKING)
        yield self._fly(0.3, first_order=True)

        low, lower = (GROUND_ELEVATION + GROUND_CLEARANCE) / 2, 0.8 * GROUND_CLEARANCE
        for elevation, pull, is_moving in (
            *((low, 0.8, True), (low, 0.8, False), (low, 1.3, False), (low, 0.1, True)),
            *((low, 1.3, True), (lower, 1.3, False), (lower, 0.8, True)),
            (1.1 * GROUND_ELEVATION, 0.8, False),
        ):
            kite = {"force": pull * station.min_force, "depower_effect": 0.0, "wind": 40.0}
            yield self._fly(0.3, elevation=elevation, is_moving=is_moving, **kite)

    def _at_random(self) -> Iterator[Vector]:
        station, random = self._station, self._random
        ends = (station.shortest_line, station.longest_line)
        forces = (station.min_force, station.max_force)
        yield self._fly(2)
        for _ in range(_RANDOM_STRETCHES):
            mode = _MODES[random.choice(5, p=[0.35, 0.3, 0.15, 0.1, 0.1])]
            is_ordered, has_force = (random.random(2) < (0.85, 0.95)).tolist()
            length = random.choice([0.8 * ends[0], *ends, self._middle]) + random.uniform(-3, 3)
            force = random.choice([0, *forces, *forces, *[self._traction] * 2])
            yield self._fly(
                random.uniform(0.1, 0.8),
                line_length=length if random.random() < 0.5 else None,
                force=force * random.uniform(0.6, 1.8),
                drum=random.uniform(0.7, 1.2),
                mode=mode,
                has_force=has_force,
                elevation=random.uniform(0.9, 1.6),
                is_ordered=is_ordered,
                wind=random.uniform(2, 12),
                ease=min(random.uniform(0, 3), 1),
                period=random.uniform(4, 40),
                effort=random.uniform(0, 0.8),
            )

    def _fly(self, seconds: float, line_length: float | None = None, **changes: Any) -> Vector:
        """A new `line_length` comes with the winch turned off and on, so that it is no fault."""
        if line_length is None:
            line_length = self._rigs[0].line_length
        else:
            changes |= {"first_order": False, "second_order": True}
        samples = min(max(1, self._problem.samples(seconds)), _LONGEST_STRETCH)
        stretch = _Stretch(samples, line_length, **{"force": self._traction, **changes})
        given = np.r_[self._is_fresh, flat(self._conditions), dataclasses.astuple(stretch)]
        self._is_fresh = False
        # Rounding can move a verdict by a sample. From there on, the run is not compared.
        found = np.array([rig.run(self._station, stretch) for rig in self._rigs])
        spread = np.ptp(found, axis=0) / np.maximum(1, np.abs(found[0]))
        self._is_firm &= bool(spread.max() <= _DECIDED_BY_ROUNDING)
        return Vector(Block.WINCH, given, [("winch", np.where(self._is_firm, found[0], math.nan))])
