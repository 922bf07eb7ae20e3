"""The quantities of a flight that a spec's sensors can read, and its limits can be judged on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kitegen.interface import Array
from kitegen.ir.problem import Measurement, Problem
from kitegen.sim import world
from kitegen.sim.kites import Kinematic, SpecKite
from kitegen.sim.own_plant import Driver
from kitegen.sim.scenario import Scenario


@dataclass(frozen=True)
class Quantity:
    unit: str
    noise: float | None  # The default standard deviation. None takes the kite's `force_noise`.
    names: tuple[str, ...] = ()  # Other names that imply this quantity.
    field: str = ""  # Its field in the C struct kg_sim_sample, if it depends on the kite.

    def is_in(self, unit: str) -> bool:
        """A missing unit, on either side, agrees with any."""
        return not (self.unit and unit) or _bare(unit) == _bare(self.unit)


FORCE = "tether_force"
QUANTITIES = {
    "wind_speed": Quantity("m/s", 0.1, ("wind", "windspeed", "anemometer")),
    "wind_at_kite": Quantity("m/s", 0.1, (), "wind_at_kite"),
    "wind_direction": Quantity("rad", 0.02, ("vane", "wind_vane", "wind_azimuth", "wind_dir")),
    "airspeed": Quantity("m/s", 0.2, ("air_speed", "apparent_wind", "pitot"), "airspeed"),
    "kite_speed": Quantity("m/s", 0.1, (), "speed"),
    FORCE: Quantity("N", None, ("force", "tension", "line_force", "pull"), "tension"),
    "reel_speed": Quantity("m/s", 0.01, (), "reel_speed"),
    "depower": Quantity("", 0.0, (), "depower"),
    "air_density": Quantity("kg/m^3", 0.0, ("rho",)),
    "base_roll": Quantity("rad", 0.001),
    "base_pitch": Quantity("rad", 0.001),
}
_BY_NAME = {name: key for key, about in QUANTITIES.items() for name in (key, *about.names)}


def quantity_named(name: str) -> str | None:
    return _BY_NAME.get(name.lower().replace(" ", "_"))


def load_cell(problem: Problem) -> Measurement | None:
    """The spec's measurement of the tether force in N, by its station or else by its name."""
    for each in problem.measurements:
        is_named = quantity_named(each.name) == FORCE and QUANTITIES[FORCE].is_in(each.sensor.unit)
        if each.name == problem.station.force if problem.station else is_named:
            return each
    return None


def why_unknown(source: str, scenario: Scenario, plant: Driver | None) -> str:
    """Why this flight's plant does not know the quantity. Empty if it does."""
    kite = scenario.kite
    if plant:
        return "the plant has no `force`" if source == FORCE and not plant.offers("force") else ""
    if source == FORCE and isinstance(kite, Kinematic | SpecKite):
        return f"the {kite.model()} kite has no forces"
    if source == "airspeed" and isinstance(kite, SpecKite):
        return "the spec kite has no airspeed"
    return ""


def true_values(
    source: str, flown: Mapping[str, Array], scenario: Scenario, sample_time: float
) -> Array:
    """A quantity at each sample of a flight. The wind's direction is that of the mean wind."""
    if source == "air_density":
        return np.full(len(flown["wind"]), scenario.wind.air_density)
    time = sample_time * np.arange(len(flown["wind"]), dtype=np.float64)
    if source in (tilt := world.base_tilt(scenario.base, time)):
        return tilt[source]
    of_air = {"wind_speed": "wind", "wind_direction": "mean_direction"}
    return flown[QUANTITIES[source].field or of_air[source]]


def _bare(unit: str) -> str:
    return unit.replace(" ", "").replace("^", "").replace("\N{SUPERSCRIPT THREE}", "3")
