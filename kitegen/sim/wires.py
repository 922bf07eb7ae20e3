"""The spec's further inputs: which drive of the plant each one moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.bindings.library import Library
from kitegen.errors import InputError, unknown
from kitegen.interface import Array
from kitegen.ir.evaluation import evaluated
from kitegen.ir.problem import Input, Problem
from kitegen.sim.kites import SpecKite
from kitegen.sim.own_plant import Driver
from kitegen.sim.scenario import Scenario, Wire
from kitegen.sim.sources import QUANTITIES

_DRUM, _DEPOWER, _PLANT, _NONE = "drum", "depower", "plant", "none"
_QUANTITY_OF = {_DRUM: "reel_speed", _DEPOWER: "depower"}  # In the order of kg_sim_drive.
_DRIVE_BY_NAME = {name: drive for drive, name in _QUANTITY_OF.items()}
_SET_POINT_OF = {_DRUM: "set_reel", _DEPOWER: "set_depower"}  # In a Python plant.


@dataclass(frozen=True)
class _Wired:
    name: str
    drive: str
    scale: float
    dead_time: float  # s
    nominal: float

    @property
    def set_point(self) -> str:
        return _SET_POINT_OF.get(self.drive, f"set_{self.name}")


class Wires:
    def __init__(self, problem: Problem, scenario: Scenario, plant: Driver | None) -> None:
        self._problem, self._scenario, self._plant = problem, scenario, plant
        self._is_spec_kite = isinstance(scenario.kite, SpecKite)
        names = [each.name for each in problem.inputs]
        for name in scenario.inputs:
            if name not in names:
                lacks = (
                    f"the scenario names the input {name!r}, but this spec has no further inputs"
                )
                raise InputError(unknown("input", name, names) if names else lacks)
        self._wires = [self._wired(each) for each in problem.inputs]
        for drive in _QUANTITY_OF:
            masters = [f"the input {w.name!r}" for w in self._wires if w.drive == drive]
            masters += ["kg.Pumping"] * (problem.pumping is not None)
            if len(masters) > 1:
                raise InputError(
                    f"{' and '.join(masters)} would both command the {drive}: change a `drive` in "
                    "[inputs]"
                )

    def __len__(self) -> int:
        return len(self._wires)

    @property
    def has_drum(self) -> bool:
        return any(wire.drive == _DRUM for wire in self._wires)

    def connect(self, c: Library, state: Any, commands: np.ndarray, count: int) -> object:
        """The C points into the result, so keep that alive."""
        self._commands = commands.reshape(count, len(self))
        state.inputs.wires = wiring = c.new("sim_wire[]", len(self))
        state.inputs.count, state.plans_drum = len(self), self.has_drum
        drives = {drive: number for number, drive in enumerate(_QUANTITY_OF, start=1)}
        for index, wire in enumerate(self._wires):
            wiring[index] = {
                "output_at": c.ffi.offsetof(f"{self._problem.name}_output", wire.name),
                "drive": drives.get(wire.drive, 0),
                "scale": wire.scale,
                "delay": round(wire.dead_time / self._problem.sample_time, 9),
                "nominal": wire.nominal,
            }
        return wiring

    def set_points(self, sample: int) -> dict[str, float]:
        """What a Python plant is told before it flies that sample, by its members' names."""
        return {
            wire.set_point: wire.scale * float(self._commands[sample, index]["passed"])
            for index, wire in enumerate(self._wires)
            if wire.drive != _NONE
        }

    def sent(self, flown: slice) -> dict[str, Array]:
        return {w.name: self._commands["sent"][flown, i] for i, w in enumerate(self._wires)}

    def felt(self, flown: slice, signals: dict[str, np.ndarray]) -> dict[str, Array]:
        """Each input as the kite has it: a drum or a depower takes its time to follow."""
        return {
            wire.name: signals[_QUANTITY_OF[wire.drive]] / wire.scale
            if wire.drive in _QUANTITY_OF and not self._is_spec_kite
            else self._commands["passed"][flown, index]
            for index, wire in enumerate(self._wires)
        }

    def _wired(self, planned: Input) -> _Wired:
        name, given = planned.name, self._scenario.inputs.get(planned.name, Wire())
        usual_delay = planned.delay if self._is_spec_kite else 0.0
        wire = _Wired(
            name,
            given.drive or (_NONE if self._is_idle(planned) else self._usual_drive(name)),
            given.scale or 1.0,
            usual_delay if given.dead_time is None else given.dead_time,
            planned.nominal,
        )
        if self._is_spec_kite:
            if wire.drive == _NONE or given.scale is not None:
                raise InputError(
                    f"the spec kite takes the input {name!r} as it is: leave out `scale` and "
                    f'`drive = "none"` in [inputs.{name}]'
                )
        elif wire.drive != _NONE:
            self._require_drive(wire)
            quantity = QUANTITIES.get(_QUANTITY_OF.get(wire.drive, ""))
            if quantity and given.scale is None and not quantity.is_in(planned.unit):
                raise InputError(
                    f"the input {name!r} is in {planned.unit}, and the {wire.drive} takes "
                    f"{quantity.unit}: give the factor as inputs.{name}.scale"
                )
        return wire

    def _is_idle(self, planned: Input) -> bool:
        """A spec for a kite without depower has that input still, with a rate of zero."""
        kite, values = self._scenario.kite, self._scenario.controller.parameters
        if self._plant:
            is_lacking = not self._plant.offers(_SET_POINT_OF[_DEPOWER])
        else:
            is_lacking = not (self._is_spec_kite or kite.has_depower)
        return (
            is_lacking
            and self._usual_drive(planned.name) == _DEPOWER
            and planned.rate is not None
            and not evaluated(planned.rate, self._problem.nominal | values).any()
        )

    def _usual_drive(self, name: str) -> str:
        station, plant = self._problem.station, self._plant
        stated = {station.reel: _DRUM, station.depower: _DEPOWER} if station else {}
        drive = (_DRIVE_BY_NAME | stated).get(name, _PLANT)
        is_by_own_name = plant and plant.offers(f"set_{name}") and not plant.offers("set_reel")
        return _PLANT if drive == _DRUM and is_by_own_name else drive

    def _require_drive(self, wire: _Wired) -> None:
        kite, key = self._scenario.kite, f"inputs.{wire.name}.drive"
        ignoring = f"With {key}=none the kite does not feel it"
        if self._plant:
            if not self._plant.offers(wire.set_point):
                raise InputError(
                    f"the plant has no `{wire.set_point}`, which the input {wire.name!r} needs. "
                    f"{ignoring}"
                )
        elif wire.drive == _PLANT:
            raise InputError(
                f"the {kite.model()} kite has nothing that the input {wire.name!r} could move: set "
                f"{key} to drum or depower, fly the spec's own equations with --like-spec, or give "
                f"a --plant with a `{wire.set_point}`. {ignoring}"
            )
        elif wire.drive == _DEPOWER and not kite.has_depower:
            raise InputError(
                f"the {kite.model()} kite has no depower for the input {wire.name!r}: fly another "
                f"kite, or the spec's own equations with --like-spec. {ignoring}"
            )
