"""What does not depend on the kite: the wind, the base's motion, sensor errors and faults."""

import itertools
import math

import numpy as np

from kitegen.interface import Array
from kitegen.sim.quantities import DAY
from kitegen.sim.scenario import Base, Fault, Scenario, Wind

# Turbulence has a time grid of its own, so that a seed gives the same wind at any sample time.
_TURBULENCE_STEP = 0.1  # s
_TURBULENCE_SHARES = (1.0, 0.8, 0.5)  # Along the wind, across it, and upward.
_TIME_ROUNDING = 1e-9  # s
# Each sensor's range of random readings, in the order of its bit in the C. The line length's range
# is a factor on the true length.
_GARBAGE = {
    "theta": (0, math.pi / 2),
    "phi": (-math.pi / 2, math.pi / 2),
    "line_length": (0.5, 1.5),
    "heading": (-math.pi, math.pi),
}
_SENSORS = {"angles": ("theta", "phi"), "all": tuple(_GARBAGE)}
# The flag that a fault sets in the C. A sensor with the flag `garbage` reads its error alone.
FLAG_OF_FAULT = {"stuck": "stuck", "garbage": "garbage", "dead": "garbage"}
_ROLL_PERIODS = 1.37  # The roll's default period, as a multiple of base.period.
_ROLL_PHASE = 1.0  # rad, at the start.


def conditions(scenario: Scenario, time: Array, sample_time: float) -> dict[str, Array | float]:
    """The fields of the C struct kg_sim_world, at each time."""
    streams = np.random.SeedSequence(scenario.seed).spawn(3)
    air, sensors, garbage = map(np.random.default_rng, streams)
    errors = _sensor_noise(scenario, time, sensors)
    _add_sensor_faults(errors, scenario.faults, sample_time, garbage)
    line, wind = scenario.line, _wind(scenario.wind, time, air)
    pitch, roll, heave = _base_motion(scenario.base, time)
    return {
        **wind,
        **errors,
        **_drive_faults(scenario.faults, len(time), sample_time),
        "wind_z": wind["wind_z"] - heave,  # Seen from a rising base, the air sinks.
        "base_pitch": pitch,
        "base_roll": roll,
        "line_length": line.length + line.reel_speed * time,
        "reel_speed": line.reel_speed,
    }


def base_tilt(base: Base, time: Array) -> dict[str, Array]:
    """What the base's own sensors read, by the name of each quantity."""
    pitch, roll, _ = _base_motion(base, time)
    return {"base_roll": roll, "base_pitch": pitch}


def _base_motion(base: Base, time: Array) -> tuple[Array, Array, Array]:
    """The pitch and the roll in rad, and the upward speed in m/s."""
    phase = math.tau * time / base.period
    roll_phase = math.tau * time / (base.roll_period or _ROLL_PERIODS * base.period) + _ROLL_PHASE
    return base.pitch * np.sin(phase), base.roll * np.sin(roll_phase), base.heave * np.cos(phase)


def _wind(wind: Wind, time: Array, random: np.random.Generator) -> dict[str, Array]:
    mean = joined(wind.speed, time)
    along, across, up = (mean * part for part in _turbulence(wind, time, random))
    along += mean
    for gust in wind.gusts:
        during = slice(*np.searchsorted(time, [gust.time, gust.time + gust.duration]))
        along[during] += (
            gust.speed * np.sin(np.pi * (time[during] - gust.time) / gust.duration) ** 2
        )
    if isinstance(wind.direction, list):
        direction = joined(wind.direction, time)
        cos, sin = np.cos(direction), np.sin(direction)
    else:
        cos, sin = np.array(math.cos(wind.direction)), np.array(math.sin(wind.direction))
    return {
        "wind_x": cos * along - sin * across,
        "wind_y": sin * along + cos * across,
        "wind_z": up,
    }


def joined(given: float | list[tuple[float, float]], time: Array) -> Array:
    """A constant, or (time, value) points with straight lines between them."""
    points = given if isinstance(given, list) else [(0.0, given)]
    return np.interp(time, [t for t, _ in points], [value for _, value in points])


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


def last_read(time: Array, period: float) -> np.ndarray:
    """For each sample, the one at which a sensor with that period was last read."""
    if period <= _TIME_ROUNDING:
        return np.arange(len(time))
    readings = np.floor((time + _TIME_ROUNDING) / period)
    return np.searchsorted(readings, readings)


def _sensor_noise(
    scenario: Scenario, time: Array, random: np.random.Generator
) -> dict[str, np.ndarray]:
    sensors, count = scenario.sensors, len(time)
    spreads = [sensors.noise, sensors.noise, sensors.heading_noise]
    theta, phi, heading = (random.standard_normal((count, 3)) * spreads).T
    read = last_read(time, sensors.period)
    return {
        "theta_noise": theta[read],
        "phi_noise": phi[read],
        "theta_error": theta[read],
        "phi_error": phi[read],
        "heading_error": heading,
        "line_length_error": np.zeros(count),
        "angles_age": np.arange(count) - read,
        **{flags: np.zeros(count, np.uint32) for flags in ("stuck", "garbage")},
    }


def _add_sensor_faults(
    fields: dict[str, np.ndarray],
    faults: tuple[Fault, ...],
    sample_time: float,
    random: np.random.Generator,
) -> None:
    for fault in faults:
        if fault.faulty_drive or fault.signal is not None or fault.sensor == "tether_force":
            continue  # sim/feeds.py adds the faults of signals.
        during = samples_of(fault, sample_time)
        for sensor in _SENSORS.get(fault.sensor, (fault.sensor,)):
            error = fields[f"{sensor}_error"][during]
            if flag := FLAG_OF_FAULT.get(fault.kind):
                fields[flag][during] |= 1 << list(_GARBAGE).index(sensor)
            spoil(error, fault, sample_time, _GARBAGE[sensor], random)


def _drive_faults(faults: tuple[Fault, ...], count: int, sample_time: float) -> dict[str, Array]:
    """Where two faults of the drum overlap, the later one in the list holds."""
    names = ("steering_jammed", "depower_jammed", "drum_loss", "drum_runaway")
    fields = {name: np.zeros(count) for name in names}
    for fault in faults:
        during = samples_of(fault, sample_time)
        if fault.faulty_drive == "drum":
            fields["drum_loss"][during] = 1 - fault.size if fault.kind == "slow" else 1
            fields["drum_runaway"][during] = fault.size if fault.kind == "runaway" else 0
        elif fault.faulty_drive:
            fields[f"{fault.faulty_drive}_jammed"][during] = 1
    return fields


def samples_of(fault: Fault, sample_time: float) -> slice:
    first = round(fault.time / sample_time)
    return slice(first, first + max(round(min(fault.duration, DAY) / sample_time), 1))


def spoil(
    error: Array,
    fault: Fault,
    sample_time: float,
    possible: tuple[float, float],
    random: np.random.Generator,
) -> None:
    """Apply a fault in place to `error`, which is a sensor's error while the fault lasts."""
    if fault.kind == "garbage":
        error[:] = random.uniform(*possible, len(error))
    elif fault.kind == "dead":
        error[:] = 0
    elif fault.kind == "drift":
        error += fault.size * sample_time * np.arange(1, len(error) + 1)
    elif fault.kind != "stuck":
        error += {"dropout": math.nan, "infinity": math.inf}.get(fault.kind, fault.size)
