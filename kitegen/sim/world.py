"""The wind, the line and the sensors' errors. None of them depends on the kite."""

import itertools
import math

import numpy as np

from kitegen.interface import Array
from kitegen.sim.scenario import Scenario, Wind

# Turbulence has a time grid of its own, so that a seed gives the same wind at any sample time.
_TURBULENCE_STEP = 0.1  # s
_TURBULENCE_SHARES = (1.0, 0.8, 0.5)  # Along the wind, across it, and upward.
_SENSORS = {"angles": ("theta", "phi"), "all": ("theta", "phi", "line_length", "heading")}


def conditions(scenario: Scenario, time: Array, sample_time: float) -> dict[str, Array | float]:
    """The fields of the C struct kg_sim_world, at each time."""
    air, sensors = map(np.random.default_rng, np.random.SeedSequence(scenario.seed).spawn(2))
    line = scenario.line
    return {
        **_wind(scenario.wind, time, air),
        **_sensor_errors(scenario, len(time), sample_time, sensors),
        "line_length": line.length + line.reel_speed * time,
        "reel_speed": line.reel_speed,
    }


def _wind(wind: Wind, time: Array, random: np.random.Generator) -> dict[str, Array]:
    points = wind.speed if isinstance(wind.speed, list) else [(0.0, wind.speed)]
    mean = np.interp(time, [t for t, _ in points], [speed for _, speed in points])
    along, across, up = (mean * part for part in _turbulence(wind, time, random))
    along += mean
    for gust in wind.gusts:
        during = slice(*np.searchsorted(time, [gust.time, gust.time + gust.duration]))
        along[during] += (
            gust.speed * np.sin(np.pi * (time[during] - gust.time) / gust.duration) ** 2
        )
    cos, sin = math.cos(wind.direction), math.sin(wind.direction)
    return {
        "wind_x": cos * along - sin * across,
        "wind_y": sin * along + cos * across,
        "wind_z": up,
    }


def _turbulence(wind: Wind, time: Array, random: np.random.Generator) -> list[Array]:
    """Three first-order Gauss-Markov processes, as fractions of the mean wind."""
    grid = _TURBULENCE_STEP * np.arange(math.ceil(time[-1] / _TURBULENCE_STEP) + 1)
    memory = math.exp(-_TURBULENCE_STEP / wind.turbulence_time)
    kicks = random.standard_normal((len(grid), 3)) * _TURBULENCE_SHARES * wind.turbulence
    kicks[1:] *= math.sqrt(1 - memory**2)
    return [
        np.interp(time, grid, list(itertools.accumulate(row, lambda x, kick: memory * x + kick)))
        for row in kicks.T.tolist()
    ]


def _sensor_errors(
    scenario: Scenario, count: int, sample_time: float, random: np.random.Generator
) -> dict[str, Array]:
    sensors = scenario.sensors
    noise = random.standard_normal((count, 3)) * [
        sensors.noise,
        sensors.noise,
        sensors.heading_noise,
    ]
    errors = dict(zip(("theta", "phi", "heading"), noise.T, strict=True))
    errors["line_length"] = np.zeros(count)
    for fault in scenario.faults:
        first = round(fault.time / sample_time)
        during = slice(first, first + max(round(fault.duration / sample_time), 1))
        size = {"dropout": math.nan, "infinity": math.inf, "spike": fault.size}[fault.kind]
        for sensor in _SENSORS.get(fault.sensor, (fault.sensor,)):
            errors[sensor][during] += size
    return {f"{sensor}_error": error for sensor, error in errors.items()}
