"""Fits `paper` and `autopilot` to the traction of each real log, and replays the logs on builds.

    python benchmarks/real_figures.py LOG... [--other-kites]

The errors are those of the position predicted 1 s ahead, in rad RMS: from the first accepted fit
on, and in brackets from the start.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from commands import kitegen

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

UNFITTED = ("autopilot", "downloop", "robust", "paper")
SHOWN = {  # Each preset's parameters, with their decimals.
    "paper": {"gain": 2, "delay": 2, "alpha_L": 4, "alpha_G": 4},
    "autopilot": {"gain": 2, "delay": 2, "lag": 2, "trim": 3, "sag": 2, "gain_slope": 2},
}


def fits_table(preset: str, fits: dict[str, dict[str, Any]]) -> str:
    columns = {
        log: {name: f"{fit['parameters'][name]:.{n}f}" for name, n in SHOWN[preset].items()}
        | {"actuator's speed": f"{fit['steering_rate']:.3f}" if fit["steering_rate"] else "none"}
        | {f"{part} R²": f"{fit['fit'][part]['r_squared']:.2f}" for part in ("turn", "speed")}
        for log, fit in fits.items()
    }
    names = next(iter(columns.values()))
    return table((preset, *names), [(log, *row.values()) for log, row in columns.items()])


def replays(
    logs: tuple[Path, ...], home: Path, is_one_kite: bool
) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """The specs that were fitted to the logs are in `home`, by the logs' numbers."""

    def built(spec: str | Path) -> Path:
        folder = home / Path(spec).stem
        kitegen("build", spec, "--backend", "standalone", "-o", folder)
        return folder

    fitted = [built(home / f"{number}.py") for number in range(len(logs))]
    builds = {"autopilot, fitted to the same log": fitted}
    if is_one_kite:
        builds["autopilot, fitted to the first"] = fitted[:1] * len(logs)
        builds |= {f"{preset}, as it comes": [built(preset)] * len(logs) for preset in UNFITTED}
    for name, folders in builds.items():
        yield name, [kitegen("replay", *pair) for pair in zip(folders, logs, strict=True)]


@click.command(help=__doc__)
@click.argument("logs", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--other-kites", is_flag=True, help="Replay each log on its own fit alone.")
@measured
def main(logs: tuple[Path, ...], other_kites: bool) -> None:
    fits: dict[str, dict[str, Any]] = {"paper": {}, "autopilot": {}}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for number, log in enumerate(logs):
            spec = Path(scratch, f"{number}.py")
            fits["paper"][log.stem] = kitegen("identify", log)
            fits["autopilot"][log.stem] = kitegen("identify", log, "--spec=autopilot", "-o", spec)
        errors = {
            name: [(x["prediction_rms"], x["prediction_rms_from_start"]) for x in results]
            for name, results in replays(logs, Path(scratch), not other_kites)
        }
    rows = [(name, *(f"{a:.4f} ({b:.4f})" for a, b in pairs)) for name, pairs in errors.items()]
    parts = [fits_table(preset, found) for preset, found in fits.items()]
    parts.append(table(("prediction_rms", *(log.stem for log in logs)), rows))
    report({"fits": fits, "errors": errors}, "\n\n".join(parts))


if __name__ == "__main__":
    main()
