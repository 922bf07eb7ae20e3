"""Flies trials on the separate implementation of six kites, and counts the conditions that hold.

    python benchmarks/trials.py TRIAL... [--kite NAME]... [--preset NAME] [--seeds N] [--each]

The kites, the trials and their criteria are in ../shared/kites, which is no part of this
repository. They are flown as its gauntlet.py does, but each kite is fitted and built only once for
each preset. Every condition's result goes to standard error.
"""

import tempfile
from typing import Any, NamedTuple

import click
from rigs import shared

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table


class Verdict(NamedTuple):
    trial: str
    kite: str
    seed: int
    condition: str
    holds: bool
    figures: str


def fly(
    names: tuple[str, ...], kites: tuple[str, ...], preset: str | None, seeds: int, folder: str
) -> list[Verdict]:
    gauntlet = shared("gauntlet")
    rigs = {rig.name: rig for rig in gauntlet.ALL_RIGS}
    if unknown := sorted({*names} - {*gauntlet.TRIALS} | {*kites} - {*rigs}):
        raise click.UsageError(f"there is no trial or kite called {unknown[0]}")
    verdicts, loaders = [], dict[Any, Any]()
    for name in names:
        trial = gauntlet.TRIALS[name]
        for kite in (kite for kite in kites or rigs if gauntlet.applies(trial, rigs[kite])):
            key = kite, preset or (name == "cycle", trial in gauntlet.PUMPING)
            if key not in loaders:
                place = tempfile.mkdtemp(dir=folder)
                loaders[key] = gauntlet.loader(trial, rigs[kite], preset, place)
            for seed in range(seeds):
                for condition, holds, figures in trial(rigs[kite], loaders[key], seed):
                    verdicts.append(Verdict(name, kite, seed, condition, bool(holds), figures))
                    click.echo(" | ".join(map(str, verdicts[-1])), err=True)
    return verdicts


def described(verdicts: list[Verdict]) -> str:
    def count(trial: str, kite: str) -> str:
        own = [each.holds for each in verdicts if (each.trial, each.kite) == (trial, kite)]
        return f"{sum(own)} of {len(own)}" if own else ""

    trials, kites = (dict.fromkeys(each[index] for each in verdicts) for index in (0, 1))
    parts = [table(("trial", *kites), [(x, *(count(x, kite) for kite in kites)) for x in trials])]
    if short := [(*each[:4], each.figures) for each in verdicts if not each.holds]:
        parts.append(table(("falls short", "kite", "seed", "condition", "how"), short, 5))
    return "\n\n".join(parts)


def listed(verdicts: list[Verdict]) -> str:
    rows = [(x.kite, x.condition, "yes" if x.holds else "no", x.figures) for x in verdicts]
    return table(("kite", "condition", "holds", "how"), rows, text_columns=4)


@click.command(help=__doc__)
@click.argument("trials", nargs=-1, required=True)
@click.option("--kite", "kites", multiple=True, help="[default: all that a trial applies to]")
@click.option("--preset", help="In place of the trial's own.")
@click.option("--seeds", type=click.IntRange(min=1), default=1, show_default=True)
@click.option("--each", is_flag=True, help="List every condition's figures, and not the counts.")
@measured
def main(
    trials: tuple[str, ...], kites: tuple[str, ...], preset: str | None, seeds: int, each: bool
) -> None:
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        verdicts = fly(trials, kites, preset, seeds, scratch)
    if not verdicts:
        raise click.UsageError("none of these trials applies to these kites")
    data = {"verdicts": [verdict._asdict() for verdict in verdicts]}
    text = listed(verdicts) if each else described(verdicts)
    report(data, text, passed=all(verdict.holds for verdict in verdicts))


if __name__ == "__main__":
    main()
