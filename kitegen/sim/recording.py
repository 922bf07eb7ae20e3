"""A flight as the CSV file that `kitegen identify` and `kitegen replay` read."""

from pathlib import Path

import numpy as np

from kitegen.files import replacing
from kitegen.logs.header import RECORDING_FORMAT
from kitegen.sim.flight import Flight

TITLE = f"# kitegen recording, format {RECORDING_FORMAT}"
_SIGNALS = {
    "theta_rad": "measured_theta",
    "phi_rad": "measured_phi",
    "line_length_m": "measured_line_length",
    "steering": "steering",
    "heading_command_rad": "heading_command",
    "heading_estimate_rad": "heading_estimate",
    "status": "status",
    "true_theta_rad": "theta",
    "true_phi_rad": "phi",
    "true_heading_rad": "heading",
    "true_delay_s": "delay",
    "actuator": "actuator",
    "wind_m_s": "wind",
    "path_distance_rad": "path_distance",
}


def write_recording(flight: Flight, path: Path) -> None:
    rows = np.column_stack([flight.time, *(flight[signal] for signal in _SIGNALS.values())])
    header = f"{TITLE}\n{','.join(['time_s', *_SIGNALS])}"
    with replacing(path) as draft:
        np.savetxt(draft, rows, "%.10g", ",", header=header, comments="")
