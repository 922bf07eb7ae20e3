"""The separate implementation of the kites, in ../shared/kites, and two larger wings made from it.

That folder is no part of this repository.
"""

import contextlib
import importlib
import importlib.util
import math
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import click
import numba
import numpy as np

KITES = Path(__file__).resolve().parents[2] / "shared" / "kites"
PUMPING_KITES = ("v3", "four-point", "two-line", "ap2")

keep_option = click.option(
    "--keep", type=click.Path(file_okay=False), help="Keep the builds here, for reuse."
)


def shared(module: str) -> ModuleType:
    if not KITES.exists():
        raise click.ClickException(f"{KITES} is missing")
    if str(KITES) not in sys.path:
        sys.path.insert(0, str(KITES))
    return importlib.import_module(module)


@dataclass(frozen=True)
class Wing:
    """A rigid wing with the AP2's aerodynamics. Its figures are assumed."""

    area: float  # m^2
    mass: float  # kg
    diameter: float  # m, of the line
    size: float  # Its lengths of line, over the AP2's.
    pace: float  # Its speeds, over the AP2's.
    wind: float  # m/s at 6 m
    max_force: float  # N
    sign: int  # Of the steering.


WINGS = {
    "wing-25": Wing(25.0, 600.0, 0.009, 1.8, 1.5, 7.0, 5e4, 1),
    "wing-150": Wing(150.0, 6885.0, 0.03, 3.0, 2.3, 10.0, 1e6, -1),
}


def _equations_of(wing: Wing) -> ModuleType:
    """A copy of the AP2's module, with the wing's constants and slower actuators."""
    found = importlib.util.spec_from_file_location("wing", KITES / "ap2.py")
    ap2, module = shared("ap2"), importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    section = (wing.diameter / ap2.DIAMETER) ** 2
    loading = (wing.mass / wing.area) / (ap2.MASS / ap2.AREA)
    vars(module).update(
        AREA=wing.area,
        MASS=wing.mass,
        LEAST_AIRSPEED=ap2.LEAST_AIRSPEED * math.sqrt(loading),
        DIAMETER=wing.diameter,
        LINE_DENSITY=0.7 * section * ap2.LINE_DENSITY,
        STIFFNESS=2 * section * ap2.STIFFNESS,
        RATE=0.6,
        LAG=0.25,
        REEL_ACCELERATION=5.0,
        # Numba's cache would give the code that has the AP2's constants in it.
        advance=numba.njit(module.advance.py_func),
    )
    return module


def _wing_rig(name: str) -> Any:
    wing = WINGS[name]
    module = _equations_of(wing)

    def launched(length: float = 300.0 * wing.size, **start: float) -> Any:
        kite = module.AP2(length=length, speed=30.0 * wing.pace, **start)
        kite.line = length / (1 + 0.6 * wing.area * kite.airspeed**2 / module.STIFFNESS)
        return kite

    station = {
        "shortest_line": 250 * wing.size,
        "longest_line": 400 * wing.size,
        "min_force": round(0.9 * wing.mass * module.G, -2),
        "max_force": wing.max_force,
        "max_reel_speed": min(25, 12 * wing.pace),
        "min_height": 48 * wing.size,
        "area": wing.area,
        "mass": round(wing.mass + 100 * wing.size * module.LINE_DENSITY),
        "reel_acceleration": module.REEL_ACCELERATION,
        "depower_rate": 0.9,
    }
    trials = shared("cycle_trials")
    trials.CYCLES[name] = trials.Cycle(station, 0.0, _logged_by_pilot)
    return shared("rig").Rig(
        name,
        launched,
        wing.wind,
        module.TRAVEL,
        module.RATE,
        trim=0.0,
        pilot=(wing.sign * 0.6, 0.7, 0.5, 1.9),
        scale=wing.sign,
        least_airspeed=round(1.2 * module.LEAST_AIRSPEED),
    )


def _logged_by_pilot(rig: Any, _: Path) -> Any:
    """Five minutes of the cycles that the trial flies for the AP2's log, at the wing's scale."""
    wing, rigs = WINGS[rig.name], shared("rig")
    shortest, longest = (station_of(rig)[f"{end}_line"] for end in ("shortest", "longest"))
    loop = rigs.Loop(
        rig, None, start={"length": shortest + 5 * wing.size}, winch=True, turbulence=0.03
    )
    depowers, inward = [], False

    def crew(kite: Any) -> None:
        nonlocal inward
        inward = kite.line > (shortest + 10 * wing.size if inward else longest - 10 * wing.size)
        kite.set_reel = -4 * wing.pace if inward else 0.06 * math.sqrt(kite.force * 3 / wing.area)
        spare_speed = min((kite.airspeed / wing.pace - 18) / 8, 1)
        wanted = max(6 * (kite.force / wing.max_force - 0.75), inward * 0.6 * spare_speed, 0)
        kite.set_depower += (min(wanted, 0.7) - kite.set_depower) * rigs.T / 0.3
        loop.pilot.elevation = 0.8 if inward and kite.line > shortest + 25 * wing.size else 0.5
        depowers.append(kite.set_depower)

    flight = loop.fly(300, override=crew)
    flight.set_depower = np.array(depowers)
    return flight


def rig_named(name: str) -> Any:
    """In the wind in which it pumps."""
    if name in WINGS:
        return _wing_rig(name)
    (rig,) = (each for each in shared("rig").ALL_RIGS if each.name == name)
    return shared("cycle_trials").windy(rig)


def station_of(rig: Any) -> dict[str, float]:
    """The figures that the rig's user knows."""
    return shared("cycle_trials").CYCLES[rig.name].figures


def starting_length(rig: Any) -> float:
    station = station_of(rig)
    return (3 * station["shortest_line"] + station["longest_line"]) / 4


@contextlib.contextmanager
def commissioned_optimal(rig: Any, keep: str | None) -> Iterator[Path]:
    """A folder with the log `pilot.csv` of whole cycles, and the `build` that is fitted to it.

    A build that was kept is taken as it is.
    """
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        folder = Path(keep or scratch, rig.name)
        if not (folder / "build").exists():
            folder.mkdir(parents=True, exist_ok=True)
            shared("cycle_trials").from_whole_cycles(rig, "optimal", folder)
        yield folder
