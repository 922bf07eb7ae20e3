"""The spec's signals and measurements: what each reads, with its noise and its faults."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from kitegen.bindings.library import Library
from kitegen.errors import InputError, unknown
from kitegen.interface import Array
from kitegen.ir.problem import LINE_LENGTH, UNBOUNDED, Measurement, Problem, Signal
from kitegen.sim import world
from kitegen.sim.kites import SpecKite
from kitegen.sim.own_plant import Driver
from kitegen.sim.scenario import Fault, Feed, Scenario
from kitegen.sim.sources import FORCE, QUANTITIES, quantity_named, why_unknown

_GIVEN, _PLANT, _SPEC, _NONE = "value", "plant", "spec", "none"


@dataclass(frozen=True)
class _Supply:
    signal: Signal
    feed: Feed
    source: str
    measurement: Measurement | None

    @property
    def is_signal(self) -> bool:
        return self.measurement is None

    @property
    def depends_on_kite(self) -> bool:
        return bool(self.field) or self.source in (_PLANT, _SPEC)

    @property
    def scale(self) -> float:
        return 1.0 if self.feed.scale is None else self.feed.scale

    @property
    def field(self) -> str:
        return QUANTITIES[self.source].field if self.source in QUANTITIES else ""

    @property
    def possible(self) -> tuple[float, float]:
        """The range of the readings during a fault of the kind "garbage"."""
        signal = self.signal
        if signal.wraps:
            return max(signal.lower, -math.pi), min(signal.upper, math.pi)
        lower = signal.lower if signal.lower > -UNBOUNDED else signal.nominal - signal.size
        return lower, signal.upper if signal.upper < UNBOUNDED else signal.nominal + signal.size

    def suffers(self, fault: Fault) -> bool:
        """A fault of the sensor `tether_force` reaches every reading of that force."""
        is_by_name = self.source in (_SPEC, _PLANT)
        quantity = quantity_named(self.signal.name) if is_by_name else self.source
        return fault.sensor == quantity == FORCE or fault.signal == self.signal.name

    def wrapped(self, values: Array) -> Array:
        """Wrap a vane's readings into one turn, from -pi or the signal's lower bound if higher."""
        if self.source != "wind_direction" or not self.signal.wraps:
            return values
        lowest = max(self.signal.lower, -math.pi)
        return (values - lowest) % math.tau + lowest


class Feeds:
    def __init__(self, problem: Problem, scenario: Scenario, plant: Driver | None) -> None:
        self._problem, self._scenario, self._plant = problem, scenario, plant
        names = [signal.name for signal in problem.readings]
        faulty = [fault.signal for fault in scenario.faults if fault.signal is not None]
        for name in (*scenario.signals, *faulty):
            if name not in names:
                lacks = f"the scenario names the signal {name!r}, but this spec has no signals"
                raise InputError(unknown("signal", name, names) if names else lacks)
        self._supplies = [self._supply(signal) for signal in problem.signals]
        self._supplies += [self._supply(each.sensor, each) for each in problem.measurements]
        self._supplies = [supply for supply in self._supplies if supply.source != _NONE]
        self._from_plant = [i for i, s in enumerate(self._supplies) if s.source == _PLANT]
        for fault in scenario.faults:
            if fault.sensor == "tether_force" and not any(s.suffers(fault) for s in self._supplies):
                raise InputError(
                    f"the fault at {fault.time:g} s is of the sensor tether_force, but no signal "
                    "of this spec is fed with that force"
                )

    def __len__(self) -> int:
        return len(self._supplies)

    @property
    def by_expression(self) -> list[str]:
        """The measurements that are worked out from the spec's expressions."""
        return [supply.signal.name for supply in self._supplies if supply.source == _SPEC]

    def connect(
        self, c: Library, state: Any, readings: np.ndarray, time: Array, air: np.ndarray
    ) -> object:
        """Fill in the noise and the faults. The C points into the result, so keep that alive."""
        self._readings = readings.reshape(len(time), len(self))
        self._plant_truths = {self._supplies[i].signal.name: 0 * time for i in self._from_plant}
        state.feeds = wiring = c.new("sim_feed[]", len(self))
        state.feed_count, name = len(self), self._problem.name
        measured = [each.name for each in self._problem.measurements]
        for index, supply in enumerate(self._supplies):
            signal, field = supply.signal.name, supply.field
            wiring[index] = {
                "value_at": c.ffi.offsetof(f"{name}_input", signal),
                "flag_at": c.ffi.offsetof(f"{name}_input", f"has_{signal}"),
                "truth_at": c.ffi.offsetof(f"{name}_sim_sample", field) if field else -1,
                "expression": measured.index(signal) if supply.source == _SPEC else -1,
                "scale": supply.scale,
                "wraps_from": supply.possible[0] if supply.signal.wraps else math.nan,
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

    def readings(self, flown: slice) -> tuple[dict[str, Array], dict[str, Array]]:
        """Those of the signals, and those of the measurements. NaN where a step was given none."""
        readings = self._readings[flown]
        values = np.where(readings["left_out"], math.nan, readings["value"])
        signals, measurements = (
            {
                s.signal.name: values[:, i]
                for i, s in enumerate(self._supplies)
                if s.is_signal == is_
            }
            for is_ in (True, False)
        )
        return signals, measurements

    def foreseen(self, time: Array, speed: Array, direction: Array) -> dict[str, Array]:
        """The true values of the signals that do not depend on the kite, in this wind."""
        return {
            s.signal.name: s.scale * self._known(s, time, speed, direction) + s.feed.offset
            for s in self._supplies
            if s.is_signal and not s.depends_on_kite
        }

    def truths(
        self, flown: dict[str, np.ndarray], time: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The signals, and the measurements that the plant feeds, without noise and faults.

        A vane's is that of the mean wind.
        """
        air = flown["wind"], (flown["mean_direction"] + math.pi) % math.tau - math.pi
        signals: dict[str, Array] = {}
        measurements: dict[str, Array] = {}
        for supply in self._supplies:
            if supply.source == _SPEC:
                continue
            if supply.source == _PLANT:
                true = self._plant_truths[supply.signal.name][: len(time)]
            else:
                true = flown[supply.field] if supply.field else self._known(supply, time, *air)
            found = signals if supply.is_signal else measurements
            found[supply.signal.name] = supply.scale * true + supply.feed.offset
        return signals, measurements

    def _supply(self, signal: Signal, measurement: Measurement | None = None) -> _Supply:
        name, plant = signal.name, self._plant
        feed, key = self._scenario.signals.get(name, Feed()), f"signals.{name}"
        what = f"the {'measurement' if measurement else 'signal'} {name!r}"
        if feed.source is None and feed.value is None and self._stays_nominal(signal, measurement):
            feed = replace(feed, value=signal.nominal)
        source = _GIVEN if feed.value is not None else feed.source
        source = source or self._usual_source(name, measurement)
        if source is None:
            more = ", fly the spec's own equations with --like-spec," if measurement else ","
            unfed = "is never given" if measurement else "stays at its nominal value"
            raise InputError(
                f"the simulator does not know what {what} measures: set {key}.source to one of "
                f"{', '.join(QUANTITIES)}{more} or give {key}.value. With {key}.source=none "
                f"it {unfed}"
            )
        if source == _PLANT and not (plant and plant.offers(name)):
            raise InputError(f'{key}.source = "plant" needs a Python plant with a `{name}`')
        if source == _SPEC and not measurement:
            raise InputError(
                f'{key}.source = "spec" is for a measurement, and {name!r} is a signal'
            )
        if source == _SPEC and measurement and (hidden := self._hidden_in(measurement)):
            raise InputError(
                f'{key}.source = "spec" needs {", ".join(hidden)}, which only the spec\'s own kite '
                "has: add --like-spec, or choose another source"
            )
        if lacking := why_unknown(source, self._scenario, plant):
            unfed = f", or leave it out with {key}.source=none" * bool(measurement)
            raise InputError(
                f"{what} is the {source.replace('_', ' ')}, and {lacking}: fly another kite, or "
                f"give {key}.value{unfed}"
            )
        quantity = QUANTITIES.get(source)
        if quantity and feed.scale is None and not quantity.is_in(signal.unit):
            raise InputError(
                f"{what} is in {signal.unit}, and the simulator's {source} in {quantity.unit}: "
                f"give the factor as {key}.scale"
            )
        return _Supply(signal, feed, source, measurement)

    def _stays_nominal(self, signal: Signal, measurement: Measurement | None) -> bool:
        """A spec does not know its weather, so its own kite flies in the nominal conditions."""
        kite, name = self._scenario.kite, signal.name
        if measurement or not isinstance(kite, SpecKite):
            return False
        is_vane = quantity_named(name) == "wind_direction"
        return not (is_vane or name == kite.wind or self._is_stations_force(name))

    def _is_stations_force(self, name: str) -> bool:
        station = self._problem.pumping or self._problem.station
        return station is not None and name == station.force

    def _usual_source(self, name: str, measurement: Measurement | None) -> str | None:
        kite, plant = self._scenario.kite, self._plant
        if isinstance(kite, SpecKite) and (measurement or name == kite.wind):
            return _SPEC if measurement else "wind_speed"
        quantity = FORCE if self._is_stations_force(name) else quantity_named(name)
        # Where a plant has both, a signal takes the simulator's quantity, as it always has.
        is_served = quantity and not why_unknown(quantity, self._scenario, plant)
        if plant and (
            plant.has_number(name) if measurement else plant.offers(name) and not is_served
        ):
            return _PLANT
        if quantity is None and measurement:
            # With a parameter in it, the expression is the spec's belief and not the plant's truth.
            symbols = measurement.expression.symbols
            is_geometry = not (
                symbols & self._problem.defaults.keys() or self._hidden_in(measurement)
            )
            return _SPEC if is_geometry else None
        return quantity

    def _hidden_in(self, measurement: Measurement) -> list[str]:
        """What keeps the measurement's expression from being worked out on this plant."""
        if isinstance(self._scenario.kite, SpecKite):
            return []
        hidden = {state.name for state in self._problem.states[2:]} - {LINE_LENGTH}
        hidden |= {s.signal.name for s in self._supplies if s.is_signal and s.depends_on_kite}
        return sorted(hidden & measurement.expression.symbols)

    def _known(self, supply: _Supply, time: Array, speed: Array, direction: Array) -> Array:
        """The quantity if it is known before the flight, and zero if it depends on the kite."""
        if supply.feed.value is not None:
            return world.joined(supply.feed.value, time)
        density = self._scenario.wind.air_density * (supply.source == "air_density")
        known = {"wind_speed": speed, "wind_direction": direction}
        known |= world.base_tilt(self._scenario.base, time)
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
        is_held = world.last_read(time, supply.feed.period) < np.arange(len(time))
        readings["left_out"] = is_held | (random.random(len(time)) < supply.feed.dropouts)

    def _noise(self, supply: _Supply) -> float:
        if supply.feed.noise is not None:
            return supply.feed.noise
        if supply.measurement:
            return supply.measurement.noise
        usual = QUANTITIES[supply.source].noise if supply.source in QUANTITIES else 0.0
        return abs(supply.scale) * (self._scenario.kite.force_noise if usual is None else usual)
