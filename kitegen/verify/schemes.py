"""The parts of verification that depend on the control scheme."""

import abc
from collections.abc import Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from kitegen.interface import Array, Output, Request
from kitegen.ir.problem import Problem
from kitegen.reference.heading.controller import ReferenceController
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.paths.stored import PlacedPath
from kitegen.verify.blocks import BlockVectors, guidance_requests, is_near_tie
from kitegen.verify.filter import filter_vectors
from kitegen.verify.fits import fit_vectors
from kitegen.verify.general import input_vectors, measurement_vectors, reel_vectors
from kitegen.verify.guards import stall_vectors
from kitegen.verify.plant import ModelKite, SteeredKite
from kitegen.verify.probe import Vector
from kitegen.verify.steering_blocks import SteeringBlockVectors, steering_request
from kitegen.verify.winch_monitor import WinchMonitorVectors

# rad from one point of a stored path to the next. It was found with another rule of integration.
_STORED_MISS = 5e-3
# rad off the path in the line angles and in the heading, and the share of the actuator's speed.
_SAMPLE_STARTS = ((0.01, 0.05, 1.0), (0.05, 0.8, 0.1), (0.3, 1.0, 0.6))

_Reference = TypeVar("_Reference", ReferenceController, SteeringReference)


class StepNotes(NamedTuple):
    """What a step's vector needs of the reference, beyond the output and the parameters."""

    further_estimates: tuple[float, ...] = ()
    is_planning: bool = False  # Whether a new path is being planned.
    is_tie: bool = False  # Whether rounding could decide which point of the path is the nearest.
    states: tuple[float, ...] = ()  # Of a spec in the general language.
    # Of each further input, over its scale: what was sent, and what was last put into its queue.
    inputs: tuple[float, ...] = ()
    azimuths: tuple[float, ...] = ()  # Where a stored path lies, and where the wind is.


class SchemeChecks(abc.ABC, Generic[_Reference]):
    kite: type[ModelKite]  # The plant that closes the loop.
    mode_events: int  # How many of the state machine's events can occur.

    @abc.abstractmethod
    def adjust(self, reference: _Reference, tolerances: dict[str, float]) -> None:
        """Drop the checks that the scheme lacks, and scale those that depend on its gains."""

    @abc.abstractmethod
    def block_vectors(
        self, reference: _Reference, tolerances: Mapping[str, float], is_single: bool
    ) -> list[Iterable[Vector]]:
        """The vectors for the scheme's own blocks."""

    @abc.abstractmethod
    def guard_vectors(self, reference: _Reference, random: np.random.Generator) -> Iterable[Vector]:
        """The vectors for the guards that only this scheme has."""

    @abc.abstractmethod
    def step_notes(self, reference: _Reference, out: Output) -> StepNotes:
        """Of the step that has just given `out`."""

    @abc.abstractmethod
    def sample_requests(self, reference: _Reference, random: np.random.Generator) -> list[Request]:
        """Guidance problems near the path, against the hard limits, and outside the window."""


class HeadingChecks(SchemeChecks[ReferenceController]):
    kite = ModelKite
    mode_events = 5

    def adjust(self, reference: ReferenceController, tolerances: dict[str, float]) -> None:
        del tolerances["stall warning"], tolerances["parking"], tolerances["filter"]
        # The tracker multiplies an error in the heading command by its gain.
        tolerances["flight, steering"] *= max(1.0, abs(reference.gains.tracking_gain))

    def block_vectors(
        self, reference: ReferenceController, tolerances: Mapping[str, float], is_single: bool
    ) -> list[Iterable[Vector]]:
        blocks: list[Iterable[Vector]] = [
            BlockVectors(reference, tolerances["optimality"], is_single)
        ]
        if "fits" in tolerances:
            blocks.append(fit_vectors(reference.model, reference.path))
        return blocks

    def guard_vectors(
        self, reference: ReferenceController, random: np.random.Generator
    ) -> Iterable[Vector]:
        return ()

    def step_notes(self, reference: ReferenceController, out: Output) -> StepNotes:
        is_tie = is_near_tie(reference.path, out.path_index, np.array(out.predicted))
        return StepNotes((reference.adaptation.sag,), reference.adaptation.is_planning, is_tie)

    def sample_requests(
        self, reference: ReferenceController, random: np.random.Generator
    ) -> list[Request]:
        return list(guidance_requests(reference, random).values())


class SteeringChecks(SchemeChecks[SteeringReference]):
    kite = SteeredKite
    mode_events = 8

    def adjust(self, reference: SteeringReference, tolerances: dict[str, float]) -> None:
        del tolerances["fits"]
        # The guidance's commands are turn rates, which the steering's gain divides.
        for name in ("flight, steering", "flight, plan"):
            tolerances[name] *= max(1.0, abs(1 / reference.problem.steering.gain.value))
        tolerances["closed paths"] += 1e-4  # This planner stops once the gap is that small.
        if reference.problem.paths:
            tolerances["closed paths"] = _STORED_MISS
        if reference.problem.has_own_turn_law:
            del tolerances["stall warning"]

    def block_vectors(
        self, reference: SteeringReference, tolerances: Mapping[str, float], is_single: bool
    ) -> list[Iterable[Vector]]:
        blocks: list[Iterable[Vector]] = [
            SteeringBlockVectors(reference, tolerances["optimality"], is_single)
        ]
        if "filter" in tolerances:
            blocks.append(filter_vectors(reference.model))
        if "measurements" in tolerances:
            blocks.append(measurement_vectors(reference.model, reference.path))
        if reference.problem.station:
            blocks.append(WinchMonitorVectors(reference.model, reference.path))
        return [*blocks, input_vectors(reference.model), reel_vectors(reference.problem)]

    def guard_vectors(
        self, reference: SteeringReference, random: np.random.Generator
    ) -> Iterable[Vector]:
        if reference.problem.has_own_turn_law:
            return ()
        return stall_vectors(reference.problem, reference.model.stall_speed, random)

    def step_notes(self, reference: SteeringReference, out: Output) -> StepNotes:
        problem = reference.problem
        if not problem.is_general:
            return StepNotes()
        pairs = zip(problem.inputs, reference.queued_inputs, strict=True)
        path, azimuths = reference.figure, tuple[float, ...]()
        if isinstance(path, PlacedPath):
            known = reference.model, reference.path_conditions, reference.estimator.motion
            azimuths = path.wished_azimuth, path.placed(*known).wished_azimuth
        return StepNotes(
            azimuths=azimuths,
            states=tuple(reference.states.values()),
            inputs=tuple(x / u.scale for u, queued in pairs for x in (out.inputs[u.name], queued)),
        )

    def sample_requests(
        self, reference: SteeringReference, random: np.random.Generator
    ) -> list[Request]:
        return [steering_request(reference, random, *start) for start in _SAMPLE_STARTS]


def checks_for(problem: Problem) -> SchemeChecks[Any]:
    return SteeringChecks() if problem.plans_steering else HeadingChecks()


def model_kite(
    problem: Problem, parameters: Mapping[str, float], state: Array, heading: float
) -> ModelKite:
    """A kite that obeys the spec's model and its scheme's turn law."""
    return checks_for(problem).kite(problem, parameters, state, heading)
