"""Saving and restoring, as far as both schemes do it alike. It reaches into the blocks' state.

The kite flies on during an outage, for a time that may not be known. So the filter is told to doubt
the motion along the way that the kite was going. The first readings then tell it how far that is,
and so how far the kite has turned, and leave what was learnt alone.
"""

import abc
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import msgspec
import numpy as np

from kitegen.contract.constants.common import (
    LONGEST_GAP,
    LONGEST_OUTAGE,
    OUTAGE_ANGLE,
    OUTAGE_TURN,
    PAST_KNOTS,
    USUAL_OUTAGE,
)
from kitegen.contract.saved import SUMMARY, RestoreResult
from kitegen.contract.status import WORD, Status
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.saved_layout import SavedLayout
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.gate import Gate
from kitegen.reference.common.members import Converted, Members, Twins, assigned, element
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.monitor import Monitor
from kitegen.reference.common.numbers import samples
from kitegen.reference.common.screen import Screen
from kitegen.reference.common.signals import Signals
from kitegen.reference.common.stuck_sensor import StuckSensor
from kitegen.version import __version__


@dataclass(frozen=True)
class Identity:
    """Whose saved states a reference takes for its own."""

    build_id: int
    precision: str = "double"

    @classmethod
    def of(cls, problem: Problem) -> "Identity":
        """For a reference that stands for no build."""
        return cls(zlib.crc32(msgspec.json.encode([__version__, problem])))


@dataclass(frozen=True)
class Outage:
    samples: int  # That are known to have been missed, and that the model can fly on through.
    is_long: bool  # The motion has to be found anew.

    @classmethod
    def of(cls, elapsed: float, sample_time: float) -> "Outage":
        if elapsed > LONGEST_OUTAGE:
            return cls(0, True)
        # The next step moves on by one sample itself.
        return cls(samples(max(elapsed - sample_time, 0), sample_time), False)


def knots_of(values: Sequence[float] | Array, count: int = PAST_KNOTS) -> list[float]:
    """So many of the values, evenly spaced from the first on."""
    last = len(values) - 1
    return [values[min(knot * _stride(len(values), count), last)] for knot in range(count)]


def between_knots(knots: Sequence[float], length: int) -> Array:
    """The values that `knots_of` was given, on straight lines between the knots."""
    return np.interp(range(length), _stride(length, len(knots)) * np.arange(len(knots)), knots)


def _stride(length: int, count: int) -> int:
    return max(math.ceil((length - 1) / (count - 1)), 1)


def _put_holds(sensor: StuckSensor, holds: list[int]) -> None:
    if holds[0]:
        sensor.holds = holds
    else:
        sensor.last = None


class Saving(abc.ABC):
    """Of one controller. Each scheme adds what is its own."""

    def __init__(self, controller: Any) -> None:
        self._controller, self._problem = controller, controller.problem
        self._identity: Identity = controller.identity or Identity.of(self._problem)
        self._layout = SavedLayout(self._problem, self._identity.precision)
        self._members = Members(controller, {**self._common_twins(), **self._twins()})

    def save(self) -> bytes:
        summary = self._common_summary() | self._summary()
        numbers = {
            field.name: np.ravel(summary[field.name.removeprefix(f"{SUMMARY}.")]).tolist()
            if field.is_summary
            else self._members.read(field)
            for field in self._layout.fields
        }
        return self._layout.pack(self._identity.build_id, numbers)

    def restore(self, data: bytes, elapsed: float) -> RestoreResult:
        if refusal := self._layout.judge(self._identity.build_id, data):
            return refusal
        controller, numbers, summary = self._controller, self._layout.unpack(data), {}
        controller.reset()
        for field in self._layout.fields:
            values = numbers[field.name]
            if field.is_summary:
                name = field.name.removeprefix(f"{SUMMARY}.")
                summary[name] = values if field.is_array else values[0]
            else:
                self._members.write(field, values)
        outage = Outage.of(elapsed, self._problem.sample_time)
        self._resume_watch(SimpleNamespace(**summary), outage)
        self._resume(SimpleNamespace(**summary), outage)
        return RestoreResult.RESTORED

    @abc.abstractmethod
    def _twins(self) -> Twins: ...

    @abc.abstractmethod
    def _summary(self) -> dict[str, Any]: ...

    @abc.abstractmethod
    def _resume(self, summary: SimpleNamespace, outage: Outage) -> None:
        """Work out what follows from the numbers that have been read, and allow for the outage."""

    def _common_twins(self) -> Twins:
        products = ("steered_steered", "steered_turned", "turned_turned")
        return {
            Screen: {
                "line_length": "_line",
                "elevation_error": "_error",
                "elevation_doubt": "_doubt",
                "crosscheck": "_check",
                "stuck": Converted(lambda x: [*x._stuck_angles, x._stuck_heading]),
            },
            StuckSensor: {
                "last": Converted(lambda x: x.last or 0.0, lambda x, new: assigned(x, last=new)),
                "hold": Converted(lambda x: [0, 0] if x.last is None else x.holds, _put_holds),
                "verdict": Converted(
                    lambda x: (not x.is_live) + x.is_stuck,
                    lambda x, new: assigned(x, is_live=new == 0, is_stuck=new == 2),
                ),
            },
            Monitor: {name: element("_products", i) for i, name in enumerate(products)},
            Signals: {
                "gate": "_gates",
                "reading": self._once_started("_readings"),
                "now": self._once_started("_now"),
                "mean": self._once_started("_means"),
            },
            Conditions: {
                "signal": Converted(
                    lambda x: tuple(x.measured(self._problem)[1:]),
                    lambda x, new: assigned(x, signals=new),
                )
            },
        }

    def _once_started(self, attribute: str) -> Converted:
        """Until the first step, the C has zeros for the signals' nominal values."""

        def has_started() -> bool:
            return bool(self._controller.mode != Mode.STARTING)

        return Converted(
            lambda x: [value * has_started() for value in getattr(x, attribute)],
            lambda x, new: setattr(x, attribute, new) if has_started() else None,
        )

    def _common_summary(self) -> dict[str, Any]:
        posted: Mapping[str, float] | None = self._controller._posted
        alarms = int(self._controller._monitor.alarms)
        return {
            "has_post": posted is not None,
            "posted": [
                0.0 if posted is None else posted.get(name, UNBOUNDED)
                for name in self._problem.defaults
            ],
            "alarms": [alarms % 2**WORD, alarms >> WORD],
        }

    def _resume_watch(self, summary: SimpleNamespace, outage: Outage) -> None:
        controller = self._controller
        self._resume_gate(controller._screen._angles, outage)
        self._resume_gate(controller._screen._line, outage)
        controller._monitor.alarms = Status(summary.alarms[0] | summary.alarms[1] << WORD)
        if summary.has_post:
            pairs = zip(self._problem.defaults, summary.posted, strict=True)
            controller._posted = {name: value for name, value in pairs if value < UNBOUNDED}
        # A signal holds its value until another is read, so it is not forgotten.
        for gate in controller._signals._gates:
            self._resume_gate(gate, Outage(outage.samples, False))

    def _resume_gate(self, gate: Gate, outage: Outage) -> None:
        """The next reading may be as far from the last as after a dropout."""
        gate.last, gate.seen = gate.accepted, gate.seen and not outage.is_long
        gate.age += max(outage.samples, int(LONGEST_GAP / self._problem.sample_time) + 1)

    def _resumed_covariance(
        self, variances: Sequence[float], heading: int, expected: Expectation, outage: Outage
    ) -> Array:
        """`heading` is that component's index. The speed ratio and the drift follow it."""
        covariance = np.diag(variances)
        if outage.is_long:
            covariance[: heading + 3] = 0
        if covariance[0, 0] != 0:
            way = np.multiply(expected.change, USUAL_OUTAGE / self._problem.sample_time)
            aside = np.diag([OUTAGE_ANGLE, OUTAGE_ANGLE, OUTAGE_TURN])
            covariance[np.ix_([0, 1, heading], [0, 1, heading])] += np.outer(way, way) + aside**2
        return covariance
