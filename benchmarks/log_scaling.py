"""How the time and memory of `kitegen identify` grow with the length of a log.

    python benchmarks/log_scaling.py [ROWS]

It fits synthetic logs of ROWS (a million) and of a tenth as many, in two layouts. It fails if
ten times the rows take over 15 times the processor time, start-up aside, or if a million rows
take 1 GB.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MAX_RATIO, MAX_BYTES_PER_ROW = 15.0, 1000
GAIN, DELAY, PERIOD = 2.0, 0.7, 12.0
FILLER = ",14.9799995422363" * 7 + ",-2.94661" * 38  # For 51 columns, as wide as Kitepower's.
LAYOUTS = {  # The header, a row, and the time step in s.
    "recording": (
        "# kitegen recording, format 1\ntime_s,theta_rad,phi_rad,line_length_m,steering",
        "{:.2f},{:.6f},{:.6f},90.0,{:.6f}",
        0.01,
    ),
    "wide": (
        "time,kite_elevation,kite_azimuth,kite_distance,kite_set_steering [fraction],flight_phase"
        + "".join(f",other_{index}" for index in range(45)),
        "{:.1f},{:.6f},{:.6f},250.0,{:.6f},pp-ro" + FILLER,
        0.1,
    ),
}


def write_log(path: Path, layout: str, rows: int) -> None:
    """A figure of eight at constant speed, over and over."""
    header, row, step = LAYOUTS[layout]
    swing, frequency = 2.404826, math.tau / PERIOD  # The first zero of J0 closes the figure.
    time = step * np.arange(round(PERIOD / step))
    heading = swing * np.sin(frequency * (time - step / 2))
    theta = 0.55 + 0.15 * step * np.cumsum(np.cos(heading))
    phi = 0.15 * step * np.cumsum(np.sin(heading) / np.cos(theta))
    steering = swing * frequency / GAIN * np.cos(frequency * (time + DELAY))
    lap = np.column_stack([theta, phi - phi.mean(), steering]).tolist()
    with path.open("w") as file:
        print(header, file=file)
        for index in range(rows):
            print(row.format(index * step, *lap[index % len(lap)]), file=file)


def measure(path: Path) -> tuple[float, int]:
    """The processor time in s, and the peak memory in bytes."""
    command = [sys.executable, "-m", "kitegen", "identify", str(path), "--json"]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        result = json.load(output)
    if status or abs(result["parameters"]["gain"] / GAIN - 1) > 0.05:
        sys.exit(f"the fit went wrong: {result}")
    kilo = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * kilo


def main(rows: int) -> int:
    passed = True
    print("layout          rows  file, MB  time, s  less start-up  peak, MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for layout in LAYOUTS:
            times: list[float] = []
            for count in (2000, rows // 10, rows):  # The first is next to nothing but start-up.
                write_log(path, layout, count)
                # Short runs are repeated, since their small difference is what is divided by.
                seconds, peak = min(measure(path) for _ in range(1 if count == rows else 3))
                times.append(seconds)
                print(
                    f"{layout:<10}{count:>10}{path.stat().st_size / 1e6:>10.0f}{seconds:>9.1f}"
                    f"{seconds - times[0]:>15.1f}{peak / 1e6:>10.0f}",
                    flush=True,
                )
            ratio = (times[2] - times[0]) / (times[1] - times[0])
            print(f"{layout}: ten times the rows take {ratio:.1f} times the time, less start-up")
            passed &= ratio <= MAX_RATIO
            passed &= peak <= MAX_BYTES_PER_ROW * max(rows, 10**6)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 10**6))
