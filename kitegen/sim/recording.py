"""A flight as the CSV file that `kitegen identify` and `kitegen replay` read."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.status import WORD
from kitegen.files import replacing
from kitegen.interface import Array
from kitegen.logs.header import RECORDING_FORMAT
from kitegen.sim.flight import Flight

TITLE = f"# kitegen recording, format {RECORDING_FORMAT}"
_READ_BACK = {
    "theta_rad": "measured_theta",
    "phi_rad": "measured_phi",
    "line_length_m": "measured_line_length",
    "steering": "steering",
}
_FOR_STUDY = {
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
_OF_PUMPING = {
    "reel_command_m_s": "reel_command",
    "depower_command": "depower_command",
    "true_reel_speed_m_s": "reel_speed",
    "true_tension_N": "tension",
}
_PHASE, _MORE_STATUS = "flight_phase", "more_status"
_PHASES = np.array(["traction" if mode == FlightMode.FIGURE else str(mode) for mode in MODES])


def write_recording(flight: Flight, path: Path) -> None:
    """A column is only ever added at the end, and only for a flight that has use for it."""
    columns = {"time_s": flight.time} | {name: flight[x] for name, x in _READ_BACK.items()}
    read = flight.readings | flight.measurements
    commands = {f"{name}_command": sent for name, sent in flight.inputs.items()}
    for name, signal in (_FOR_STUDY | (_OF_PUMPING if flight.problem.pumping else {})).items():
        # A reader must not take `wind_m_s` for the readings of a signal `wind`.
        is_ambiguous = {name, name.removesuffix("_m_s").removesuffix("_rad")} & {
            *read,
            *commands,
            *flight.inputs,
        }
        columns[f"simulated_{name}" if is_ambiguous else name] = flight[signal]
    more_status, columns["status"] = np.divmod(flight["status"], 1 << WORD)
    for name, readings in read.items():
        is_taken = name in (*columns, *commands, _PHASE) or (
            name == _MORE_STATUS and more_status.any()
        )
        columns[f"signal_{name}" if is_taken else name] = readings
    columns |= commands
    for name, values in _of_study(flight):
        while name in columns or name in read:
            name = f"simulated_{name}"
        columns[name] = values
    if flight.is_aloft.any() and not flight.scenario.is_manual:
        columns[_PHASE] = _PHASES[flight["mode"]]
    if more_status.any():
        columns[_MORE_STATUS] = more_status
    formats = ["%s" if name == _PHASE else "%.10g" for name in columns]
    rows = np.rec.fromarrays(list(columns.values()))
    with replacing(path) as draft:
        np.savetxt(draft, rows, formats, ",", header=f"{TITLE}\n{','.join(columns)}", comments="")


def _of_study(flight: Flight) -> Iterator[tuple[str, Array]]:
    """What a general spec adds to the columns that no command reads back."""
    yield from ((f"felt_{name}", values) for name, values in flight.felt_inputs.items())
    for name, estimates in flight.states.items():
        yield f"estimated_{name}", estimates
        if name in flight.true_states:
            yield f"true_{name}", flight.true_states[name]
    for name, values in flight.true_measurements.items():
        if name not in flight.true_states:
            yield f"true_{name}", values
