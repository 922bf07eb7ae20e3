"""kitegen verify"""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.output import json_option, report, table
from kitegen.errors import KitegenWarning

if TYPE_CHECKING:
    from kitegen.folder.manifest import Manifest
    from kitegen.verify.coverage import Coverage
    from kitegen.verify.selftest import TargetRun


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--selftest",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="Run nothing, but write a cross build's self-test for a real board: the linked program, "
    "or if FILE ends in .c its vectors, to compile in your own project.",
)
@click.option(
    "--coverage",
    is_flag=True,
    help="Also count the lines and branches of the flight C that the checks run. It takes GCC.",
)
@json_option
def verify(folder: Path, selftest: Path | None, coverage: bool) -> None:
    """Check the C in DIR against the Python reference, and against its own promises.

    It compiles the sources as they are now, and exits with status 1 if any check misses. A cross
    build runs on its target's instruction set, under QEMU, which counts each step's instructions.
    Blocks that have changed since an older kitegen built DIR are named, and not compared.
    """
    from kitegen.api import open_build
    from kitegen.targets.emulator import COUNTING_TAKES
    from kitegen.verify import board

    if selftest and coverage:
        raise click.UsageError("--selftest runs nothing, so it cannot go with --coverage")
    if selftest:
        omissions = board.write_selftest(folder, selftest)
        written = {"selftest": str(selftest), **asdict(omissions)}
        report(written, f"Wrote the self-test of {folder} to {selftest}")
    found = open_build(folder).verify(coverage=coverage)
    rows = [
        (c.name, c.cases, f"{c.error:.1e}", f"{c.tolerance:.0e}", "ok" if c.passed else "FAILED")
        for c in found.checks
    ]
    failed = found.failed
    lines = [table(("check", "cases", "worst error", "tolerance", ""), rows), ""]
    lines += [f"{check.name}: {check.note}" for check in failed if check.note]
    lines += [f"{file} has changed since the build" for file in found.edited_files]
    data: dict[str, Any] = {
        "passed": found.passed,
        "target": found.manifest.options.target,
        "checks": [
            asdict(c) | {"passed": c.passed, "independent": c.is_independent} for c in found.checks
        ],
        "edited_files": found.edited_files,
        **asdict(found.omissions),
    }
    has_flown = any(check.name == "flight, status" for check in found.checks)
    if found.run and (counts := found.run.instructions) is not None and len(counts):
        median, most = int(found.run.median(counts)), int(counts.max())
        data["instructions"] = {"median": median, "max": most, "steps": len(counts)}
        lines.append(f"Instructions (not cycles) in a step: median {median:,}, most {most:,}")
        lines += _cycles(found.run, found.manifest, data)
    elif found.run and not has_flown:
        lines.append("Instructions were not counted, since no flight was compared")
    elif found.run and not failed:
        lines.append(f"Instructions were not counted: that takes {COUNTING_TAKES}")
    if found.run and found.run.stack and has_flown:
        data["stack_seen"] = found.run.stack
        lines.append(f"Deepest stack seen in a step: {found.run.stack:,} bytes")
    if found.coverage:
        data["coverage"], counts_table = _coverage(found.coverage)
        lines += [counts_table, ""]
    names = "; ".join(check.name for check in failed)
    where = f" on {data['target']}" if found.run else ""
    if found.omissions.warnings:
        where += ", as far as it was compared"
    if found.omissions.not_compared:
        lines.append(f"Not compared: {'; '.join(found.omissions.not_compared)}")
    lines.append(f"FAILED: {names}" if failed else f"{folder} agrees with the reference{where}")
    report(data, "\n".join(lines), found.passed)


def _cycles(run: "TargetRun", manifest: "Manifest", data: dict[str, Any]) -> list[str]:
    """Adds them to `data`, and returns them as text."""
    from kitegen.targets.cycles import CORES
    from kitegen.targets.deadline import overrun_seen
    from kitegen.targets.emulator import PLUGINS_TAKE

    if run.core is None:
        known = ", ".join(CORES)
        return [f"Cycles were not estimated: that takes an -mcpu of {known}"] if run.stack else []
    if run.cycles is None:
        return [f"Cycles were not estimated: that takes symbols and {PLUGINS_TAKE}"]
    median, most = run.median(run.cycles).tolist(), run.cycles.max(axis=0).tolist()
    chip, sample_time = manifest.options.own_target, manifest.problem.sample_time
    if chip and (late := overrun_seen(chip.clock_hz, most, sample_time)):
        warnings.warn(late, KitegenWarning, stacklevel=2)
    data["estimated_cycles"] = {
        "median": median,
        "max": most,
        "core": run.core.name,
        "source": run.core.source,
    }
    return [
        f"Cycles in a step, estimated: median {median[0]:,} to {median[1]:,}, "
        f"most {most[0]:,} to {most[1]:,}",
        f"  ({run.core.name} with no wait states, by {run.core.source}; not measured)",
    ]


def _coverage(coverage: "Coverage") -> tuple[dict[str, Any], str]:
    """As data, and as a table."""
    total = coverage.total
    rows = [
        (
            f.file,
            f"{f.lines_run}/{f.lines}",
            f"{f.line_share:.1%}",
            f"{f.branches_taken}/{f.branches}",
            f"{f.branch_share:.1%}",
            " ".join(map(str, f.missed_lines)),
        )
        for f in (*coverage.files, total)
    ]
    data = {
        "line_share": total.line_share,
        "branch_share": total.branch_share,
        "files": [asdict(file) for file in coverage.files],
    }
    return data, table(("file", "lines", "", "branches", "", "lines not run"), rows)
