"""How the time and memory of `kitegen identify` grow with the length of a log.

    python benchmarks/log_scaling.py [ROWS [NAME ...]]

It fits synthetic logs of ROWS (a million) and of a tenth as many in two layouts of text, and of
ROWS in every other format, as the tests write those. Each NAME is one of the first column's. It
fails if ten times the rows take over 15 times the processor time, start-up aside, or if a million
rows take 1 GB.
"""

import json
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import click
import numpy as np
import pandas as pd
from tqdm import tqdm

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from log_support import WRITERS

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
FORMATS = [name for name in WRITERS if name != "log.xls"]  # Which ends at 65,536 rows.
FORMAT_STEP = 0.1  # s. No row of this is averaged away, so the fit takes the most memory.


def one_figure(step: float) -> np.ndarray:
    """Theta, phi and the steering in a figure of eight at constant speed."""
    swing, frequency = 2.404826, math.tau / PERIOD  # The first zero of J0 closes the figure.
    time = step * np.arange(round(PERIOD / step))
    heading = swing * np.sin(frequency * (time - step / 2))
    theta = 0.55 + 0.15 * step * np.cumsum(np.cos(heading))
    phi = 0.15 * step * np.cumsum(np.sin(heading) / np.cos(theta))
    steering = swing * frequency / GAIN * np.cos(frequency * (time + DELAY))
    return np.column_stack([theta, phi - phi.mean(), steering])


def write_log(path: Path, layout: str, rows: int) -> None:
    header, row, step = LAYOUTS[layout]
    lap = one_figure(step).tolist()
    with path.open("w") as file:
        print(header, file=file)
        for index in range(rows):
            print(row.format(index * step, *lap[index % len(lap)]), file=file)


def write_format(path: Path, rows: int) -> None:
    theta, phi, steering = np.resize(one_figure(FORMAT_STEP), (rows, 3)).T
    columns = {"time": FORMAT_STEP * np.arange(rows), "theta": theta, "phi": phi}
    columns |= {"line_length": 250.0, "steering": steering, "flight_phase": "traction"}
    WRITERS[path.name](path, pd.DataFrame(columns))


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


@dataclass(frozen=True)
class Run:
    name: str
    rows: int
    size: int  # bytes
    seconds: float
    peak: int  # bytes

    @property
    def is_small(self) -> bool:
        return self.peak <= MAX_BYTES_PER_ROW * max(self.rows, 10**6)


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def layout_runs(folder: Path, layout: str, rows: int) -> Iterator[Run]:
    path = folder / "log.csv"
    for count in (2000, rows // 10, rows):  # The first is next to nothing but start-up.
        write_log(path, layout, count)
        # Short runs are repeated, since their small difference is what is divided by.
        seconds, peak = min(measure(path) for _ in range(1 if count == rows else 3))
        yield Run(layout, count, size_of(path), seconds, peak)


def format_runs(folder: Path, name: str, rows: int) -> Iterator[Run]:
    # In a process of its own, since a child's peak memory starts from its parent's.
    with multiprocessing.Pool(1) as writer:
        writer.apply(write_format, (folder / name, rows))
    yield Run(name, rows, size_of(folder / name), *measure(folder / name))


RUNS = dict.fromkeys(LAYOUTS, layout_runs) | dict.fromkeys(FORMATS, format_runs)


@click.command(help=__doc__)
@click.argument("rows", type=click.IntRange(min=30_000), default=10**6)
@click.argument("names", nargs=-1, type=click.Choice(list(RUNS)), metavar="[NAME]...")
@measured
def main(rows: int, names: tuple[str, ...]) -> None:
    runs: list[Run] = []
    for name in tqdm(dict.fromkeys(names or RUNS), leave=False, disable=None):
        with tempfile.TemporaryDirectory() as folder:
            runs += RUNS[name](Path(folder), name, rows)
    ratios = {}
    for layout in LAYOUTS:
        if times := [run.seconds for run in runs if run.name == layout]:
            ratios[layout] = (times[2] - times[0]) / (times[1] - times[0])
    cells = [
        (r.name, r.rows, f"{r.size / 1e6:.0f}", f"{r.seconds:.1f}", f"{r.peak / 1e6:.0f}")
        for r in runs
    ]
    parts = [table(("log", "rows", "file, MB", "time, s", "peak, MB"), cells)]
    parts += [
        f"{layout}: ten times the rows take {ratio:.1f} times the time, less start-up."
        for layout, ratio in ratios.items()
    ]
    passed = all(run.is_small for run in runs) and all(x <= MAX_RATIO for x in ratios.values())
    report({"runs": list(map(asdict, runs)), "ratios": ratios}, "\n\n".join(parts), passed)


if __name__ == "__main__":
    main()
