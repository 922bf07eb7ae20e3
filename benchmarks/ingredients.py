"""Flies paired campaigns of `paper`, `autopilot`, `robust`, and that less each of its additions.

python benchmarks/ingredients.py [--flights N]
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
from msgspec.structs import replace
from tqdm import tqdm

from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.compiler import build_problem
from kitegen.ir.options import HOST, Options
from kitegen.ir.problem import Problem
from kitegen.sim import campaign
from kitegen.sim.loader import load_scenario
from kitegen.spec import load_problem

ADDITIONS = {
    "feed-forward": ("steering", ["feed_forward"]),
    "cancelling sag": ("steering", ["cancel_sag"]),
    "the actuator's limits": ("steering", ["limit", "rate_limit"]),
    "speed correction": ("estimator", ["correct_speed"]),
    "the longer horizon": ("guidance", ["horizon"]),
    "the wider margin": ("figure", ["margin"]),
}


def controllers() -> Iterator[tuple[str, Problem]]:
    paper, robust = load_problem("paper"), load_problem("robust")
    yield from {"paper": paper, "autopilot": load_problem("autopilot"), "robust": robust}.items()
    for name, (part, fields) in ADDITIONS.items():
        plain = {field: getattr(getattr(paper, part), field) for field in fields}
        yield f"without {name}", replace(robust, **{part: replace(getattr(robust, part), **plain)})


@click.command(help=__doc__)
@click.option("--flights", type=click.IntRange(min=1), default=200, show_default=True)
@measured
def main(flights: int) -> None:
    results = {}
    for name, problem in tqdm(list(controllers()), leave=False):
        with tempfile.TemporaryDirectory(prefix="kitegen-") as folder:
            build_problem(problem, Path(folder), Options("standalone", "double", HOST))
            flown = campaign.fly_here(Path(folder), load_scenario("paper-range"), range(flights))
            odds = campaign.odds(dict(flown))
        results[name] = {"path_rms": odds.mean_path_rms, "failures": odds.failures}
    rows = [(name, f"{r['path_rms']:.4f}", r["failures"]) for name, r in results.items()]
    report(results, table(("controller", "mean path error, rad", "failures"), rows))


if __name__ == "__main__":
    main()
