"""The kites that pump, each with its ground station and its winds, and builds to fly them with."""

from pathlib import Path
from typing import Any

from published_kites import commissioned

import kitegen as kg
from kitegen.presets import preset_file
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

# m/s. Each begins at the kite's usual wind.
WINDS = {"point-mass": (4.65, 9), "towing": (10, 15), "v3": (6.17, 9), "four-point": (9.51, 13)}
_NAMES = ("shortest_line", "longest_line", "min_force", "max_force", "max_reel_speed", "min_height")
STATIONS: dict[str, dict[str, Any]] = {
    "point-mass": {},  # The preset's own.
    "v3": dict(zip(_NAMES, (230, 330, 900, 8400, 6, 50), strict=True)),
    "four-point": dict(zip(_NAMES, (150, 250, 400, 4000, 6, 40), strict=True)),
}
_DOWN_LOOPS = {'loops="up"': 'loops="down"', "heading_limit=2.8": "heading_limit=3.1"}


def scenario_of(kite: str, pumps: bool) -> Scenario:
    station = STATIONS[kite] if pumps else {}
    return changed(Scenario(), {"kite.model": kite, "controller.parameters": station})


def simulator_of(kite: str, preset: str, folder: Path, loops: str = "up") -> Simulator:
    """In single precision. A published kite's spec is identified from a pilot's log."""
    folder.mkdir(parents=True)
    spec = preset_file(preset)
    if kite != "point-mass":
        kg.build("paper", folder / "watcher", backend="standalone")
        commissioned(load_scenario(kite), Simulator(folder / "watcher"), folder, preset, "single")
        spec = folder / "kite.py"
    text = spec.read_text(encoding="utf-8")
    for old, new in _DOWN_LOOPS.items() if loops == "down" else ():
        text = text.replace(old, new)
    (folder / "flown.py").write_text(text, encoding="utf-8")
    kg.build(folder / "flown.py", folder / "flown", backend="standalone", precision="single")
    return Simulator(folder / "flown")
