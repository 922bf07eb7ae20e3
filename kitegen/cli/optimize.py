"""kitegen optimize"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.output import json_option, report, table
from kitegen.errors import InputError
from kitegen.progress import search_progress

if TYPE_CHECKING:
    from kitegen.ir.problem import Problem, StoredPath
    from kitegen.report.path_courses import Course


@click.command()
@click.argument("spec", metavar="SPEC|DIR")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Draw the paths into this .png, .svg or .pdf file.",
)
@json_option
def optimize(spec: str, plot: Path | None) -> None:
    """Find a spec's kg.OptimalPath and kg.Curve paths, as `build` does, and show them.

    Given a build folder, it shows the paths that are stored there. A spec is a Python program:
    run only specs that you trust.
    """
    from kitegen import presets
    from kitegen.folder.manifest import read_manifest
    from kitegen.report import style
    from kitegen.report.path_courses import courses_of
    from kitegen.report.path_plot import path_plot
    from kitegen.spec import load_problem

    if plot:
        style.check_format(plot)
    if spec and spec not in presets.NAMES and Path(spec).is_dir():
        problem = read_manifest(Path(spec)).problem
    else:
        with search_progress() as progress:
            problem = load_problem(spec, progress)
    if not problem.paths:
        raise InputError(
            f"{spec} flies a kg.FigureEight, which needs no search: for the best path, give its "
            "controller path=kg.OptimalPath(maximize=...)"
        )
    lines, paths, shown = path_lines(problem), [], set()
    for path in problem.paths:
        courses = courses_of(problem, path)
        paths.append(path_data(path) | {"ranges": list(map(_range_data, courses))})
        if path.order not in shown:
            shown.add(path.order)
            rows = [(course.label, *_range_cells(course)) for course in courses]
            lines += ["", table((_name(problem, path), "least", "greatest", "allowed"), rows)]
    if plot:
        style.save(lambda: path_plot(problem), plot)
        lines.append(f"Wrote {plot}")
    report({"name": problem.name, "varied": problem.path_level, "paths": paths}, "\n".join(lines))


def path_data(path: "StoredPath") -> dict[str, Any]:
    return {
        "order": path.order or None,
        "level": path.level,
        "period": path.period,
        "objective": path.objective,
        "points": len(path.durations),
        "hangs": path.hangs,
        "notes": path.notes,
    }


def path_lines(problem: "Problem") -> list[str]:
    """A sentence for a single path, or a table of several. Then what their searches have noted."""
    notes = [
        f"Note{f' on {path.order}' * bool(path.order)}: {note}"
        for path in problem.paths
        for note in path.notes
    ]
    path, *others = problem.paths
    if not others:
        line = f"The path takes {path.period:.1f} s, in {len(path.durations)} points"
        mean = (
            "" if path.objective is None else f", and the objective's mean is {path.objective:.6g}"
        )
        return [f"{line}{mean}.", *notes]
    orders = [path.order for path in problem.paths]
    rows = [
        (
            path.order,
            "" if path.level is None else f"{path.level:.3g}",
            "hangs" if path.hangs else f"{path.period:.1f}",
            len(path.durations),
            "" if path.objective is None else f"{float(f'{path.objective:.4g}'):g}",
        )
        for path in sorted(problem.paths, key=lambda x: (orders.index(x.order), x.level or 0.0))
    ]
    header = "path", problem.path_level or "", "period, s", "points", "mean objective"
    return [table(header, rows), *notes]


def _name(problem: "Problem", path: "StoredPath") -> str:
    level = "" if path.level is None else f"{problem.path_level} = {path.level:.3g}"
    return ", ".join(filter(None, (path.order, level)))


def _range_data(course: "Course") -> dict[str, Any]:
    return {
        "name": course.name,
        "kind": course.kind,
        "least": float(course.values.min()),
        "greatest": float(course.values.max()),
        "lower": course.lower,
        "upper": course.upper,
    }


def _range_cells(course: "Course") -> tuple[str, str, str]:
    lower, upper = course.lower, course.upper
    if lower is None:
        allowed = "" if upper is None else f"up to {upper:.6g}"
    else:
        allowed = f"from {lower:.6g}" if upper is None else f"{lower:.6g} to {upper:.6g}"
    least, greatest = (float(f"{x:.4g}") for x in (course.values.min(), course.values.max()))
    return f"{least:g}", f"{greatest:g}", allowed
