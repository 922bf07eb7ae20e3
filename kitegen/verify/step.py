"""One step of the reference's flights, and what a build has to match of it."""

import itertools
import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from kitegen.contract.outputs import Field
from kitegen.contract.status import Status
from kitegen.interface import Output
from kitegen.ir.options import Options
from kitegen.verify.probe import Block, Vector, step_inputs


@dataclass(frozen=True)
class Step:
    """A step of the reference. How much of it the C can match depends on the build's options."""

    measured: tuple[float, float, float]
    heading: float | None
    applied_steering: float | None
    signals: list[float | None]
    out: Output
    estimates: list[float]
    foretold: float  # A weighted sum of what the filter tells the screen to expect.
    is_stand_in: bool
    # Single precision may close a new path a pass sooner, or pick the next path point.
    has_replanned: bool
    is_tie: bool
    checked_fields: list[Field]  # Of the output, beyond those that every build has.
    monitor_inputs: list[float]  # The monitor's inputs after it, for some steps.
    states: tuple[float, ...] = ()  # These two are those of StepNotes.
    inputs: tuple[float, ...] = ()
    path_azimuth: tuple[float, ...] = ()  # Of a stored path.
    is_wild: bool = False  # So far from any flight that only an exact build can follow it.

    def is_exact(self, options: Options) -> bool:
        is_close = options.precision == "double" and options.backend == "standalone"
        return is_close and not self.is_stand_in

    def vector(self, options: Options, is_softening_clear: bool) -> Vector:
        """Where a soft bound is only just crossed, a less exact solver may fairly not cross it."""
        out, is_single = self.out, options.precision == "single"
        softened = float(out.status & Status.SOFTENED)
        assert out.mode is not None
        status = float(out.status >> 1 & 0xFFFFFF)
        flags = float(out.ok + 2 * out.path_changed + 4 * out.mode.number + 32 * (out.status >> 25))
        if is_single and self.has_replanned:
            status = flags = math.nan
        command, steering = flown = out.heading_command, out.steering
        may_differ = self.is_stand_in or (is_single and (self.has_replanned or self.is_tie))
        if may_differ:
            command = steering = math.nan

        is_exact = self.is_exact(options)
        if may_differ or not (is_exact or is_softening_clear):
            softened = math.nan
        given = step_inputs(
            self.measured,
            self.heading,
            self.applied_steering,
            None if is_exact else (*flown, *self.inputs, *self.path_azimuth),
            self.signals,
        )
        expected: list[tuple[str, ArrayLike]] = [
            ("flight, status", [softened, status, flags]),
            ("estimator", [out.heading, out.speed_ratio, self.foretold]),
            ("identification", self.estimates),
            (
                "flight, command",
                [*out.predicted, command, out.path_index if is_exact else math.nan],
            ),
            ("flight, steering", [steering]),
        ]
        for check, fields in itertools.groupby(self.checked_fields, lambda field: field.check):
            values = [math.nan if may_differ else getattr(out, field.name) for field in fields]
            expected.append((check, values))
        if self.states:
            expected.append(("flight, states", self.states))
        if self.inputs:
            expected.append(
                ("flight, inputs", [math.nan if may_differ else x for x in self.inputs])
            )
        return Vector(Block.STEP, given, expected)
