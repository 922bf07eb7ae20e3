"""Searches seeded hard problems for the standalone solver's worst case, in both precisions.

    python benchmarks/worst_case.py [--problems N] [--spec SPEC | --slow-actuator] [--json]

The exit status is 1 if a problem fails to converge or breaks a hard limit, or if the error in
double precision exceeds 1e-6: rad of heading, rad/s of steering times the gain, or a further
input over its scale.
"""

import functools
import sys
from dataclasses import asdict, dataclass

import click
import numpy as np

from kitegen.bench import harness, steering
from kitegen.bench.stress import (
    HardInputsProblems,
    HardProblems,
    HardSteeringProblems,
    hard_problems,
    hard_problems_for,
)
from kitegen.bench.workloads import with_guidance, with_penalty
from kitegen.cli.measured import measured
from kitegen.cli.output import BAD_INPUT, report, table
from kitegen.contract.status import FAULTS, Status
from kitegen.errors import KitegenError
from kitegen.interface import Array
from kitegen.ir.options import PRECISIONS, Options, Precision
from kitegen.ir.problem import Problem
from kitegen.spec import load_problem

RAISED_CAP = 1000
BATCH = 1000  # Problems about one path.
TOLERANCE = 1e-6  # In double precision
PERCENTILES = (50, 99, 99.9, 99.99)
REAL: dict[Precision, np.dtype] = {"double": np.dtype(np.float64), "single": np.dtype(np.float32)}


@dataclass(frozen=True)
class Findings:
    problems: int
    softened: int  # Problems whose plan violates a soft constraint.
    iterations: dict[str, int]  # By percentile.
    max_iterations: int
    over_the_cap: int  # That the spec sets.
    not_converged: int
    limits_broken: int
    hardest_error: float  # Against the reference, over all commands
    sample_error: float
    first_command_error: float  # Over both sets. Only this command is flown.
    hardest: list[int]  # Problems by their number in the seeded sequence.
    failed: list[int]

    @property
    def is_sound(self) -> bool:
        return not self.not_converged and not self.limits_broken


def search(problem: Problem, precision: Precision, count: int, seed: int, checks: int) -> Findings:
    raised = with_guidance(problem, max_iterations=RAISED_CAP)
    c = harness.compile_timed(raised, Options("standalone", precision, "host"))
    problems, real = hard_problems(problem, seed), REAL[precision]
    iterations, unconverged, broken = np.zeros((3, count), int)
    sampled = np.linspace(0, count - 1, min(checks, count)).astype(int)
    hardest, kept, softened = np.zeros(0, int), {}, 0

    with click.progressbar(range(0, count, BATCH), label=precision, file=sys.stderr) as batches:
        for first in batches:
            numbers = np.arange(first, min(first + BATCH, count))
            # The reference gets the problem as the solver saw it: rounded.
            rows = problems.draw(len(numbers)).astype(real).astype(float)
            problems.warm_start(rows, lambda some: harness.time_solves(c, some).commands)
            solved = harness.time_solves(c, rows)
            iterations[numbers] = solved.iterations
            unconverged[numbers] = solved.statuses & FAULTS != 0
            broken[numbers] = problems.broken(rows, solved.commands, float(np.finfo(real).eps))
            softened += int(np.sum(solved.statuses & Status.SOFTENED != 0))

            hardest = np.r_[hardest, numbers]
            hardest = hardest[np.argsort(-iterations[hardest], kind="stable")[:checks]]
            for i in np.flatnonzero(np.isin(numbers, np.r_[hardest, sampled])):
                kept[first + i] = rows[i].copy(), solved.commands[i].copy()

    @functools.cache
    def error(number: int) -> Array:
        row, commands = kept[number]
        return np.abs(commands - problems.answer(row))

    on_hardest, on_sample = (np.array([*map(error, some)]) for some in (hardest, sampled))
    first_commands = np.vstack([on_hardest, on_sample])[:, :: problem.guidance.horizon]
    return Findings(
        problems=count,
        softened=softened,
        iterations={
            f"{p:g}": int(np.percentile(iterations, p, method="higher")) for p in PERCENTILES
        },
        max_iterations=int(iterations.max()),
        over_the_cap=int(np.sum(iterations > problem.guidance.max_iterations)),
        not_converged=int(unconverged.sum()),
        limits_broken=int(broken.sum()),
        hardest_error=float(on_hardest.max()),
        sample_error=float(on_sample.max()),
        first_command_error=float(first_commands.max()),
        hardest=hardest[:10].tolist(),
        failed=np.flatnonzero(unconverged | broken)[:100].tolist(),
    )


def describe(findings: Findings, cap: int) -> dict[str, object]:
    return {
        "problems": findings.problems,
        **{f"iterations, {p} %": count for p, count in findings.iterations.items()},
        "iterations, most": findings.max_iterations,
        f"over the spec's cap of {cap}": findings.over_the_cap,
        f"not converged in {RAISED_CAP}": findings.not_converged,
        "hard limit broken": findings.limits_broken,
        "error on the hardest": f"{findings.hardest_error:.0e}",
        "error on the sample": f"{findings.sample_error:.0e}",
        "error of the first command": f"{findings.first_command_error:.0e}",
    }


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--problems",
    type=click.IntRange(min=1),
    help=f"How many.  [default: {HardProblems.USUAL_COUNT}, "
    f"or {HardSteeringProblems.USUAL_COUNT} that plan the steering, "
    f"or {HardInputsProblems.USUAL_COUNT} of several inputs]",
)
@click.option("--spec", default="paper", help="A spec file or a preset.")
@click.option("--slow-actuator", is_flag=True, help="Take the bench's autopilot instead.")
@click.option(
    "--penalty",
    type=click.FloatRange(min=0, min_open=True),
    help="Of every soft constraint, instead of the spec's.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0)
@click.option(
    "--checks",
    type=click.IntRange(min=1),
    default=1000,
    help="So many of the hardest, and as many of all, are compared with the reference.",
)
@measured
def main(
    problems: int | None,
    spec: str,
    slow_actuator: bool,
    penalty: float | None,
    seed: int,
    checks: int,
) -> None:
    problem = steering.slow_autopilot() if slow_actuator else load_problem(spec)
    problem = with_penalty(problem, penalty) if penalty else problem
    problems = problems or hard_problems_for(problem).USUAL_COUNT
    found = {p: search(problem, p, problems, seed, checks) for p in PRECISIONS}
    columns = [describe(f, problem.guidance.max_iterations) for f in found.values()]
    rows = [(name, *(column[name] for column in columns)) for name in columns[0]]
    text = table(("precision", *found), rows)
    for precision, findings in found.items():
        if findings.failed:
            text += f"\n\nFailed in {precision}: problems {findings.failed}"
    error = np.max([found["double"].hardest_error, found["double"].sample_error])
    passed = bool(error <= TOLERANCE) and all(f.is_sound for f in found.values())
    report({"passed": passed, **{p: asdict(f) for p, f in found.items()}}, text, passed)


if __name__ == "__main__":
    try:
        main()
    except KitegenError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(BAD_INPUT)
