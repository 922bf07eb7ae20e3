"""The results as text, for a terminal or for Markdown."""

from collections.abc import Callable, Iterable, Sequence

from kitegen.bench.results import Results, Times

# Takes a header, rows and the number of columns of text, which come first.
Table = Callable[[Sequence[str], Iterable[Sequence[object]], int], str]


def describe(results: Results, table: Table) -> str:
    step, machine = results.step, results.machine
    return "\n\n".join(
        [
            _solvers(results, table),
            f"The floor, one unconstrained Riccati sweep, takes {results.floor_us:.2f} us. "
            f"The median step takes {step.floors:.1f} times that.",
            table(
                ("block of the step", "median us", "99 % us", "slowest us", "mean us"),
                [
                    (name, *_spread(times), _figure(times.mean_us))
                    for name, times in {**step.blocks, "whole step": step}.items()
                ],
                1,
            ),
            _horizons(results, table),
            f"Least of {results.repeats}{', quick run' if results.quick else ''}; "
            + "; ".join(f"{part} {value}" for part, value in machine.items())
            + ".",
        ]
    )


def _solvers(results: Results, table: Table) -> str:
    header = ("workload", "solver", "median us", "99 % us", "slowest us", "iterations", "most")
    rows = [
        (
            load,
            solver + (f" ({t.unsolved} unsolved)" if t.unsolved else ""),
            *_spread(t),
            f"{t.median_iterations:g}",
            t.max_iterations,
            f"{t.max_error:.0e}",
            f"{t.median_us / timings['standalone'].median_us:.1f}",
            f"{t.mean_us / timings['standalone'].mean_us:.1f}",
            f"{t.max_us / timings['standalone'].max_us:.1f}",
        )
        for load, timings in results.workloads.items()
        for solver, t in timings.items()
    ]
    return table((*header, "error", "median x", "mean x", "slowest x"), rows, 2)


def _horizons(results: Results, table: Table) -> str:
    columns = {
        "sweep us": "sweep_us",
        "Newton us": "newton_us",
        "hard mean us": "hard_iteration_us",
        "guidance bytes": "guidance_bytes",
        "all bytes": "controller_bytes",
    }
    figures = [[getattr(h, field) for field in columns.values()] for h in results.horizons.values()]
    rows: list[Sequence[object]] = [
        (horizon, *(x if isinstance(x, int) else _figure(x) for x in row))
        for horizon, row in zip(results.horizons, figures, strict=True)
    ]
    growth = (f"{last / first:.1f}" for first, last in zip(figures[0], figures[-1], strict=True))
    return table(("horizon", *columns), [*rows, ("growth", *growth)], 0)


def _spread(times: Times) -> list[str]:
    return [_figure(us) for us in (times.median_us, times.p99_us, times.max_us)]


def _figure(microseconds: float) -> str:
    return f"{microseconds:.{2 if microseconds < 10 else 1 if microseconds < 100 else 0}f}"
