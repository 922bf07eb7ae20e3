"""kitegen campaign"""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen import shell
from kitegen.cli.output import json_option, report, table
from kitegen.cli.scenario_options import as_flags, build_to_fly, scenario_options, whose_kite
from kitegen.errors import InputError

if TYPE_CHECKING:
    from kitegen.sim.campaign import Breach, EstimateError, InputUse, Odds
    from kitegen.sim.choice import Choice
    from kitegen.sim.power import Yield
    from kitegen.sim.scenario import Scenario

jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 4096), help="Local cores to use.  [default: all]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Fly on the Dask cluster at this address."
)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--flights", type=click.IntRange(1, 1_000_000), default=200, show_default=True)
@scenario_options("paper-range")
@click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep finished flights in this file.  [default: one in DIR/campaigns, named after the "
    "build, scenario and seed]",
)
@jobs_option
@scheduler_option
@click.option(
    "--worst", type=click.IntRange(min=0), default=5, show_default=True, help="Flights to list."
)
@click.option(
    "--max-failures", type=click.IntRange(min=0), help="Exit with status 1 if more flights fail."
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="Draw the power curve of a spec that pumps into this .png, .svg or .pdf file.",
)
@json_option
def campaign(
    folder: Path,
    flights: int,
    results: Path | None,
    jobs: int | None,
    scheduler: str | None,
    worst: int,
    max_failures: int | None,
    plot: Path | None,
    choice: "Choice",
) -> None:
    """Fly the build in DIR many times, in conditions drawn from a scenario's ranges.

    A flight fails if it crashes, leaves the window after start-up, or breaks a limit, as in
    `kitegen simulate`. To resume an interrupted campaign, give the same command again.
    """
    from msgspec import to_builtins

    from kitegen.sim.campaign import breaches, estimate_errors, input_uses, unjudged
    from kitegen.sim.choice import FOR_A_CAMPAIGN
    from kitegen.sim.cycles import has_cycles
    from kitegen.sim.power import power_curve, yield_of

    built = build_to_fly(folder, choice)
    problem, completed = built.problem, choice.completed(FOR_A_CAMPAIGN, built.problem)
    if plot:
        _check_plot(plot, completed.scenario(problem), has_cycles(problem))
    found = built.campaign(
        **choice.keywords, flights=flights, jobs=jobs, scheduler=scheduler, results=results
    )
    flown, overall = found.flights, found.odds
    broken, earlier = breaches(flown), unjudged(flown, problem)
    listed = [
        {
            "flight": number,
            "failure": flown[number].failure,
            **to_builtins(flown[number]),
            "command": repeating(folder, completed, found.scenario.seed, number),
        }
        for number in found.worst[:worst]
    ]
    data = dataclasses.asdict(overall) | {"worst": listed, "results": str(found.results)}
    data |= {"broken_limits": to_builtins(broken), "flights_without_limits": earlier}
    passed = max_failures is None or overall.failures <= max_failures
    power_lines: list[str] = []
    if has_cycles(problem):
        whole, curve = yield_of(flown.values()), power_curve(flown.values())
        data |= {"mean_power": whole.mean_power, "power_curve": [*map(dataclasses.asdict, curve)]}
        power_lines = _power_text(whole, curve)
    if plot:
        found.plot(plot)
        power_lines.append(f"Wrote {plot}")
    uses, errors = input_uses(flown, problem), estimate_errors(flown, problem)
    doubts = {x.name: x.judged_by for f in flown.values() for x in f.limits or () if not x.is_true}
    data |= {"inputs": to_builtins(uses), "states": to_builtins(errors), "judged_by": doubts}
    details = _general_text(uses, errors, doubts) + power_lines + _breaches_text(broken)
    lines = [_text(overall, details, listed, found.results)]
    if found.loss:
        data["unfinished"], passed = found.unfinished, False
        lines.append(
            f"UNFINISHED: {found.loss}, so {found.unfinished} of {flights} flights are missing. "
            "The same command flies them."
        )
    if overall.failures > len(flown) / 2:
        lines += whose_kite(problem.pumping is not None, choice)
    report(data, "\n".join(lines), passed)


def _check_plot(plot: Path, scenario: "Scenario", pumps: bool) -> None:
    from kitegen.report.style import check_format

    check_format(plot)
    if not pumps:
        raise InputError("--plot draws the power curve, which takes a spec that pumps")
    if not any(key.startswith("wind.speed") for key in scenario.ranges):
        raise InputError(
            "--plot draws the power over the wind's speed, so the scenario needs a range of that, "
            "as in --set ranges.wind.speed=[4,9]"
        )


def _general_text(
    uses: list["InputUse"], errors: list["EstimateError"], doubts: dict[str, str]
) -> list[str]:
    from kitegen.sim.figures import with_unit

    lines = []
    for use in uses:
        span = f"{with_unit(use.lowest, digits=3)} to {with_unit(use.highest, use.unit, 3)}"
        outcome = f"BROKEN in {use.broken} flights" if use.broken else "held"
        lines.append(f"Input            {use.name} from {span}, limits {outcome}")
    for state in errors:
        if state.mean_error_rms is not None:
            error = with_unit(state.mean_error_rms, state.unit, 2)
            lines.append(
                f"Estimate         {state.name} is {error} RMS from the truth, in the mean"
            )
    return lines + [f'"{name}" was judged by {basis}.' for name, basis in doubts.items()]


def _breaches_text(breaches: list["Breach"]) -> list[str]:
    if not breaches:
        return []
    rows = [(b.name, b.flights, f"flight {b.worst_flight}: {b.worst.worst}") for b in breaches]
    return ["", table(("Broken limit", "Flights", "Worst"), rows, 3)]


def _power_text(whole: "Yield", curve: list["Yield"]) -> list[str]:
    if whole.mean_power is None:
        return ["Mean power       none: no flight made a whole cycle and stayed up"]
    has_optimum = any(y.optimal_power is not None for y in curve)
    header = "wind, m/s", "power, W", *["optimum, W"] * has_optimum, "counted", "flights"
    rows = []
    for y in curve:
        powers = y.mean_power, *[y.optimal_power] * has_optimum
        shown = ("-" if power is None else f"{power:.0f}" for power in powers)
        rows.append((f"{y.wind:.1f}", *shown, y.counted, y.flights))
    return [
        f"Mean power       {whole.mean_power:.0f} W, in the {whole.counted} flights that made a "
        "whole cycle and stayed up",
        "",
        table(header, rows, 0),
    ]


def repeating(folder: Path, choice: "Choice", seed: int, number: int) -> str:
    """The command that flies one flight of a campaign again."""
    name = f"./{folder}" if str(folder).startswith("-") else str(folder)
    return shell.join(
        [
            "kitegen",
            "simulate",
            name,
            *as_flags(choice),
            "--seed",
            str(seed),
            "--flight",
            str(number),
        ]
    )


def _text(odds: "Odds", details: list[str], worst: list[dict[str, Any]], results: Path) -> str:
    from kitegen.sim.campaign import CONFIDENCE

    low, high = odds.failure_interval
    lines = [
        f"{odds.failures} of {odds.flights} flights failed: {odds.crashes} crashed, and "
        f"{odds.left_window} more left the window.",
        f"Failure rate     {odds.failure_rate:.1%}, "
        f"from {low:.1%} to {high:.1%} with {CONFIDENCE:.0%} confidence",
    ]
    if not math.isnan(odds.mean_path_rms):
        lines.append(f"Mean path error  {odds.mean_path_rms:.4f} rad RMS")
    lines.append(f"Results          {results}")
    lines += details
    lines += ["", "The worst flights:"] if worst else []
    for flight in worst:
        outcome = flight["failure"] or "passed"
        error = f", with a path error of {flight['path_rms']:.4f} rad"
        lines.append(f"  {outcome}{'' if math.isnan(flight['path_rms']) else error}")
        lines.append(f"    {flight['command']}")
    return "\n".join(lines)
