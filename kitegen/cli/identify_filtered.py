"""What kitegen identify adds for a spec whose states are not all measured."""

from typing import Any

from kitegen.cli.output import table
from kitegen.identify.filtering import verdict
from kitegen.identify.filtering.fit import FilteredIdentification
from kitegen.identify.filtering.forecasts import AHEAD


def filtered_data(result: FilteredIdentification) -> dict[str, Any]:
    problem, ahead, samples = result.problem, result.forecasts, result.samples
    estimates, noises = ahead.states[samples.counted].T, result.found.noises
    return {
        "unseen": float(samples.unseen.sum() * result.track.step),
        "ahead": AHEAD,
        "prediction_rms": ahead.position_rms,
        "measurements": {
            name: {
                "r_squared": each.fit.r_squared,
                "rms": each.fit.rms,
                "held_rms": each.held_rms,
                "noise": noises.of_measurements[name],
            }
            for name, each in ahead.measurements.items()
        },
        "states": {
            state.name: {
                "mean": float(values.mean()),
                "lowest": float(values.min()),
                "highest": float(values.max()),
                "noise": noises.of_states[state.name],
            }
            for state, values in zip(problem.states, estimates, strict=True)
            if state.noise
        },
        "undetermined": verdict.undetermined(problem, result.found),
    }


def filtered_lines(result: FilteredIdentification, data: dict[str, Any]) -> list[str]:
    problem = result.problem
    lines = [
        f"Judged on {data['unseen']:.0f} s that the fit had not seen, {AHEAD:g} s ahead: the "
        f"position is off by {data['prediction_rms']:.2g} rad RMS",
        "",
    ]
    for key, header, units in (
        (
            "measurements",
            ("measurement", "unit", "R2", "RMS", "RMS if held", "noise"),
            {m.name: m.sensor.unit for m in problem.measurements},
        ),
        (
            "states",
            ("estimated state", "unit", "mean", "lowest", "highest", "noise"),
            {state.name: state.unit for state in problem.states},
        ),
    ):
        rows = [(n, units[n], *(f"{x:.4g}" for x in row.values())) for n, row in data[key].items()]
        lines += [table(header, rows, text_columns=2), ""] * bool(rows)
    return lines
