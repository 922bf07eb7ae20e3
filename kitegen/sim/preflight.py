"""From a scenario to the C struct kg_sim_flight, with the kite at its start."""

import functools
import math
from typing import Any

import numpy as np
from msgspec.structs import asdict

from kitegen.bindings.library import Library
from kitegen.interface import Array
from kitegen.ir.problem import Problem
from kitegen.sim.kites import MODELS, FourPoint, Kinematic, Polar, PythonKite, RiggedKite, SpecKite
from kitegen.sim.scenario import Scenario

_POLAR_POINTS = 7201


def set_up(c: Library, state: Any, scenario: Scenario, problem: Problem) -> list[Array]:
    """Returns the arrays that `state` points into, which have to outlive the flight."""
    state.sample_time = problem.sample_time
    _set_up_rig(state, scenario)
    return _set_up_kite(c, state.plant, scenario)


def launch(c: Library, state: Any, scenario: Scenario, problem: Problem) -> None:
    """Put the kite at its start, once all else is set up."""
    start, figure = scenario.start, problem.figure
    phi, downwind = figure.azimuth if start.phi is None else start.phi, state.world.downwind
    state.plant.truth = {
        "theta": figure.elevation if start.theta is None else start.theta,
        "phi": phi if not downwind else math.remainder(phi + downwind, math.tau),
        "heading": start.heading,
        "speed": math.nan if start.speed is None else start.speed,
    }
    c.sim_plant_start(c.ffi.addressof(state, "plant"), state.world)


def _set_up_rig(state: Any, scenario: Scenario) -> None:
    sensors, actuator, pilot = scenario.sensors, scenario.actuator, asdict(scenario.pilot)
    state.resolution, state.senses_steering = sensors.resolution, sensors.steering
    state.senses_heading, state.senses_nose = sensors.heading, sensors.nose

    is_sampled = isinstance(scenario.kite, RiggedKite)
    state.actuator = (*scenario.actuator_limits, actuator.lag, is_sampled)
    state.scale, state.trim, state.depower = actuator.scale, actuator.trim, actuator.depower
    state.dead_time, state.line_length = actuator.dead_time, scenario.line.length
    state.has_drum_faults = scenario.has_fault_of("drum")
    state.latency = round(actuator.latency / state.sample_time)

    state.piloted = round(min(pilot.pop("until"), scenario.duration) / state.sample_time)
    state.pilot_memory = max(round(pilot.pop("memory") / state.sample_time), 1)
    state.pilot = pilot


def _set_up_kite(c: Library, plant: Any, scenario: Scenario) -> list[Array]:
    kite, wind = scenario.kite, scenario.wind
    plant.model = list(MODELS).index(kite.model())
    if isinstance(kite, PythonKite | SpecKite):  # Each is set up by a module of its own.
        return []
    figures = {key: value or 0 for key, value in asdict(kite).items()}
    borrowed = []
    if not isinstance(kite, Kinematic):
        figures["air"] = (wind.air_density, wind.reference_height, wind.shear, wind.roughness)
    if isinstance(kite, FourPoint):
        borrowed.append(polar := _tabulated(figures.pop("lift_polar"), figures.pop("drag_polar")))
        figures["polar"] = c.ffi.cast("double (*)[2]", polar.ctypes.data)
        figures["polar_points"] = len(polar)
    setattr(plant.kite, kite.model().replace("-", "_"), figures)
    return borrowed


@functools.lru_cache(maxsize=4)
def _tabulated(*polars: Polar) -> Array:
    from scipy.interpolate import CubicSpline  # Slow to import, and no other kite needs it.

    angles = np.linspace(-180, 180, _POLAR_POINTS)
    return np.column_stack([CubicSpline(*np.transpose(polar))(angles) for polar in polars])
