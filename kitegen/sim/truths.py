"""What a plant knows of a spec's further states, and of what its constraints are about."""

from dataclasses import dataclass

import numpy as np

from kitegen.errors import InputError, unknown
from kitegen.interface import Array
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.sim.kites import SpecKite
from kitegen.sim.own_plant import Driver
from kitegen.sim.scenario import Scenario, Truth
from kitegen.sim.sources import quantity_named, true_values, why_unknown


@dataclass(frozen=True)
class Known:
    """A quantity of the plant that stands for a constraint's expression."""

    source: str
    values: Array | None  # None if this plant lacks it.
    is_guessed: bool  # From the constraint's name, and not stated in the scenario.


class Truths:
    def __init__(
        self, problem: Problem, scenario: Scenario, plant: Driver | None, count: int
    ) -> None:
        self._problem, self._scenario, self._plant = problem, scenario, plant
        self._states = [s.name for s in problem.states[2:] if s.name != LINE_LENGTH]
        self._constraints = [*dict.fromkeys(c.name for c in problem.guidance.constraints if c.name)]
        for name, truth in scenario.truths.items():
            self._check(name, truth)
        own = [s for s in self._states if problem.is_general and plant and plant.has_number(s)]
        self._stated = dict.fromkeys(own, Truth("plant"))
        if direction := problem.figure.azimuth_state:
            self._stated.setdefault(direction, Truth("wind_direction"))
        self._stated |= scenario.truths
        self._read = {n: np.zeros(count) for n, t in self._stated.items() if t.source == "plant"}

    def ask_plant(self, sample: int) -> None:
        for name, values in self._read.items():
            assert self._plant is not None
            values[sample] = self._plant.read(name)

    def of_states(self, flown: dict[str, Array], measured: dict[str, Array]) -> dict[str, Array]:
        """`measured` has the true values of the measurements that the plant feeds."""
        found = {} if self._problem.line_state is None else {LINE_LENGTH: flown["paid_out"]}
        for name in self._states:
            if name in self._stated:
                if (values := self._values(name, flown)) is not None:
                    found[name] = values
                continue
            for measurement in self._problem.measurements:
                if measurement.expression.is_symbol(name) and measurement.name in measured:
                    found[name] = measured[measurement.name]
        return found

    def of_constraints(self, flown: dict[str, Array]) -> dict[str, Known]:
        """Only a spec in the general language has its constraints' names taken for quantities."""
        found, scenario = {}, self._scenario
        guesses = self._problem.is_general and not isinstance(scenario.kite, SpecKite)
        for name in self._constraints:
            if name in scenario.truths:
                if (values := self._values(name, flown)) is not None:
                    source = scenario.truths[name].source
                    found[name] = Known(name if source == "plant" else source, values, False)
            elif guesses and (quantity := quantity_named(name)):
                is_known = not why_unknown(quantity, scenario, self._plant)
                step = self._problem.sample_time
                values = true_values(quantity, flown, scenario, step) if is_known else None
                found[name] = Known(quantity, values, True)
        return found

    def _values(self, name: str, flown: dict[str, Array]) -> Array | None:
        truth = self._stated[name]
        if truth.source == "none":
            return None
        if truth.source == "plant":
            values = self._read[name][: len(flown["theta"])]
        else:
            values = true_values(truth.source, flown, self._scenario, self._problem.sample_time)
        return truth.scale * values + truth.offset

    def _check(self, name: str, truth: Truth) -> None:
        names, key = [*self._states, *self._constraints], f"truths.{name}"
        if name not in names:
            lacks = f"{key} names nothing: this spec has no further state and no named constraint"
            what = "further state or named constraint"
            raise InputError(f"in [truths], {unknown(what, name, names)}" if names else lacks)
        if truth.source == "plant" and not (self._plant and self._plant.offers(name)):
            raise InputError(f'{key}.source = "plant" needs a Python plant with a `{name}`')
        if lacking := why_unknown(truth.source, self._scenario, self._plant):
            raise InputError(f"{key}.source is {truth.source}, and {lacking}")
