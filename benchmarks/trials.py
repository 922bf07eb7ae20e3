"""Flies one trial on the separate implementation of six kites, and counts the conditions that hold.

    python benchmarks/trials.py TRIAL [KITE ...] [--preset NAME] [--seed N]

The kites, the trials and their criteria are in ../shared/kites, which is no part of this
repository. The arguments go to its gauntlet.py, whose lines are passed on to standard error.
"""

import re
import subprocess
import sys
from pathlib import Path

import click

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table

GAUNTLET = Path(__file__).resolve().parents[2] / "shared" / "kites" / "gauntlet.py"
VERDICT = re.compile(r"(ok|SHORT) +(\S+) +(.*)")


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, required=True)
@measured
def main(arguments: tuple[str, ...]) -> None:
    if not GAUNTLET.exists():
        raise click.ClickException(f"{GAUNTLET} is missing")
    verdicts: dict[str, list[tuple[bool, str]]] = {}
    command, has_ended = [sys.executable, GAUNTLET, *arguments], False
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as flying:
        for line in flying.stdout:
            click.echo(line, nl=False, err=True)
            if found := VERDICT.match(line):
                verdicts.setdefault(found[2], []).append((found[1] == "ok", found[3]))
            has_ended = bool(re.fullmatch(r"\d+ of \d+ hold\n", line))
    if not (has_ended and verdicts):
        raise click.ClickException("the trial did not run to its end")
    counts = [f"{sum(holds for holds, _ in lines)} of {len(lines)}" for lines in verdicts.values()]
    short = [
        (kite, " ".join(what.split()))
        for kite, lines in verdicts.items()
        for holds, what in lines
        if not holds
    ]
    parts = [table(("kite", *verdicts), [("conditions that hold", *counts)])]
    parts += [table(("kite", "what falls short"), short, text_columns=2)] * bool(short)
    report(verdicts, "\n\n".join(parts), passed=not short)


if __name__ == "__main__":
    main()
