"""The spec's signals: what each measures, and its readings with their noise and faults."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from kitegen.bindings.library import Library
from kitegen.errors import InputError, unknown
from kitegen.interface import Array
from kitegen.ir.problem import UNBOUNDED, Problem, Signal
from kitegen.sim import world
from kitegen.sim.kites import Kinematic
from kitegen.sim.own_plant import Driver
from kitegen.sim.scenario import Fault, Feed, Scenario


@dataclass(frozen=True)
class _Quantity:
    unit: str
    noise: float | None  # The default standard deviation. None takes the kite's `force_noise`.
    names: tuple[str, ...] = ()  # Other signal names that imply this quantity.
    field: str = ""  # Its field in the C struct kg_sim_sample, if it depends on the kite.


_QUANTITIES = {
    "wind_speed": _Quantity("m/s", 0.1, ("wind", "windspeed", "anemometer")),
    "wind_at_kite": _Quantity("m/s", 0.1, (), "wind_at_kite"),
    "wind_direction": _Quantity("rad", 0.02, ("vane", "wind_vane", "wind_azimuth", "wind_dir")),
    "airspeed": _Quantity("m/s", 0.2, ("air_speed", "apparent_wind", "pitot"), "airspeed"),
    "kite_speed": _Quantity("m/s", 0.1, (), "speed"),
    "tether_force": _Quantity("N", None, ("force", "tension", "line_force", "pull"), "tension"),
    "reel_speed": _Quantity("m/s", 0.01, (), "reel_speed"),
    "depower": _Quantity("", 0.0, (), "depower"),
    "air_density": _Quantity("kg/m^3", 0.0, ("rho",)),
}
_BY_NAME = {name: key for key, about in _QUANTITIES.items() for name in (key, *about.names)}
_GIVEN, _PLANT, _NONE = "value", "plant", "none"


@dataclass(frozen=True)
class _Supply:
    signal: Signal
    feed: Feed
    source: str

    @property
    def scale(self) -> float:
        return 1.0 if self.feed.scale is None else self.feed.scale

    @property
    def field(self) -> str:
        return _QUANTITIES[self.source].field if self.source in _QUANTITIES else ""

    @property
    def possible(self) -> tuple[float, float]:
        """The range of the readings during a fault of the kind "garbage"."""
        signal = self.signal
        if signal.wraps:
            return max(signal.lower, -math.pi), min(signal.upper, math.pi)
        lower = signal.lower if signal.lower > -UNBOUNDED else signal.nominal - signal.size
        return lower, signal.upper if signal.upper < UNBOUNDED else signal.nominal + signal.size

    def suffers(self, fault: Fault) -> bool:
        """A fault of the sensor `tether_force` reaches every signal that measures that force."""
        return fault.sensor == self.source == "tether_force" or fault.signal == self.signal.name

    def wrapped(self, values: Array) -> Array:
        """Wrap a vane's readings into one turn, from -pi or the signal's lower bound if higher."""
        if self.source != "wind_direction" or not self.signal.wraps:
            return values
        lowest = max(self.signal.lower, -math.pi)
        return (values - lowest) % math.tau + lowest


class Feeds:
    def __init__(self, problem: Problem, scenario: Scenario, plant: Driver | None) -> None:
        self._problem, self._scenario, self._plant = problem, scenario, plant
        names = [signal.name for signal in problem.signals]
        faulty = [fault.signal for fault in scenario.faults if fault.signal is not None]
        for name in (*scenario.signals, *faulty):
            if name not in names:
                lacks = f"the scenario names the signal {name!r}, but this spec has no signals"
                raise InputError(unknown("signal", name, names) if names else lacks)
        supplies = (self._supply(signal) for signal in problem.signals)
        self._supplies = [supply for supply in supplies if supply.source != _NONE]
        self._from_plant = [i for i, s in enumerate(self._supplies) if s.source == _PLANT]
        for fault in scenario.faults:
            if fault.sensor == "tether_force" and not any(s.suffers(fault) for s in self._supplies):
                raise InputError(
                    f"the fault at {fault.time:g} s is of the sensor tether_force, but no signal "
                    "of this spec is fed with that force"
                )

    def __len__(self) -> int:
        return len(self._supplies)

    def connect(
        self, c: Library, state: Any, readings: np.ndarray, time: Array, air: np.ndarray
    ) -> object:
        """Fill in the noise and the faults. The C points into the result, so keep that alive."""
        self._readings = readings.reshape(len(time), len(self))
        self._plant_truths = {self._supplies[i].signal.name: 0 * time for i in self._from_plant}
        state.feeds = wiring = c.new("sim_feed[]", len(self))
        state.feed_count, name = len(self), self._problem.name
        for index, supply in enumerate(self._supplies):
            signal, field = supply.signal.name, supply.field
            wiring[index] = {
                "value_at": c.ffi.offsetof(f"{name}_input", signal),
                "flag_at": c.ffi.offsetof(f"{name}_input", f"has_{signal}"),
                "truth_at": c.ffi.offsetof(f"{name}_sim_sample", field) if field else -1,
                "scale": supply.scale,
            }
            self._prepare(supply, self._readings[:, index], time, air)
        return wiring

    def ask_plant(self, sample: int) -> None:
        for index in self._from_plant:
            supply, reading = self._supplies[index], self._readings[sample, index]
            assert self._plant is not None
            true = self._plant.read(supply.signal.name)
            self._plant_truths[supply.signal.name][sample] = true
            if not reading["garbage"]:
                reading["value"] += supply.scale * true

    def readings(self, flown: slice) -> dict[str, Array]:
        values = self._readings["value"][flown]
        return {s.signal.name: values[:, index] for index, s in enumerate(self._supplies)}

    def truths(self, flown: dict[str, np.ndarray], time: Array) -> dict[str, Array]:
        """The signals without noise and faults. A vane's is that of the mean wind."""
        air = flown["wind"], (flown["mean_direction"] + math.pi) % math.tau - math.pi
        found = {}
        for supply in self._supplies:
            if supply.source == _PLANT:
                true = self._plant_truths[supply.signal.name][: len(time)]
            else:
                true = flown[supply.field] if supply.field else self._known(supply, time, *air)
            found[supply.signal.name] = supply.scale * true + supply.feed.offset
        return found

    def _supply(self, signal: Signal) -> _Supply:
        name, pumping, plant = signal.name, self._problem.pumping, self._plant
        feed = self._scenario.signals.get(name, Feed())
        is_force = pumping is not None and name == pumping.force
        source = feed.source or ("tether_force" if is_force else _BY_NAME.get(name.lower()))
        if feed.value is not None:
            source = _GIVEN
        elif source is None and plant and plant.offers(name):
            source = _PLANT
        key = f"signals.{name}"
        if source is None:
            raise InputError(
                f"the simulator does not know what the signal {name!r} measures: set {key}.source "
                f"to one of {', '.join(_QUANTITIES)}, or give {key}.value. With {key}.source=none "
                "it stays at its nominal value"
            )
        if source == _PLANT and not (plant and plant.offers(name)):
            raise InputError(f'{key}.source = "plant" needs a Python plant with a `{name}`')
        has_force = (
            plant.offers("force") if plant else not isinstance(self._scenario.kite, Kinematic)
        )
        if source == "tether_force" and not has_force:
            lacking = "the plant has no `force`" if plant else "the kinematic kite has no forces"
            raise InputError(
                f"the signal {name!r} is the tether force, and {lacking}: fly another kite, or "
                f"give {key}.value"
            )
        unit = _QUANTITIES[source].unit if source in _QUANTITIES else ""
        is_foreign = unit and signal.unit and _bare(signal.unit) != _bare(unit)
        if is_foreign and feed.scale is None:
            raise InputError(
                f"the signal {name!r} is in {signal.unit}, and the simulator's {source} in {unit}: "
                f"give the factor as {key}.scale"
            )
        return _Supply(signal, feed, source)

    def _known(self, supply: _Supply, time: Array, speed: Array, direction: Array) -> Array:
        """The quantity if it is known before the flight, and zero if it depends on the kite."""
        if supply.feed.value is not None:
            return world.joined(supply.feed.value, time)
        density = self._scenario.wind.air_density * (supply.source == "air_density")
        known = {"wind_speed": speed, "wind_direction": direction}
        return known[supply.source] if supply.source in known else np.full(len(time), density)

    def _prepare(self, supply: _Supply, readings: np.ndarray, time: Array, air: np.ndarray) -> None:
        scenario, name, step = self._scenario, supply.signal.name, self._problem.sample_time
        # Each signal has its own random stream, so adding a signal changes no other's noise.
        random = np.random.default_rng([zlib.crc32(name.encode()), scenario.seed])
        blowing = air["wind_x"], air["wind_y"]
        known = self._known(supply, time, np.hypot(*blowing), np.arctan2(*blowing[::-1]))
        noise = self._noise(supply) * random.standard_normal(len(time))
        readings["value"] = supply.wrapped(supply.scale * known + supply.feed.offset + noise)
        for fault in filter(supply.suffers, scenario.faults):
            during = world.samples_of(fault, step)
            world.spoil(readings["value"][during], fault, step, supply.possible, random)
            if flag := world.FLAG_OF_FAULT.get(fault.kind):
                readings[flag][during] = 1

    def _noise(self, supply: _Supply) -> float:
        if supply.feed.noise is not None:
            return supply.feed.noise
        usual = _QUANTITIES[supply.source].noise if supply.source in _QUANTITIES else 0.0
        return abs(supply.scale) * (self._scenario.kite.force_noise if usual is None else usual)


def _bare(unit: str) -> str:
    return unit.replace(" ", "").replace("^", "").replace("\N{SUPERSCRIPT THREE}", "3")
