"""kitegen verify"""

from dataclasses import asdict
from pathlib import Path

import click

from kitegen.cli.output import json_option, report, table


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@json_option
def verify(folder: Path) -> None:
    """Check the C in DIR against the Python reference.

    It compiles the sources as they are now, and exits with status 1 if any check misses.
    """
    from kitegen.verify import checks

    found = checks.verify(folder)
    rows = [
        (c.name, c.cases, f"{c.error:.1e}", f"{c.tolerance:.0e}", "ok" if c.passed else "FAILED")
        for c in found.checks
    ]
    failed = [check for check in found.checks if not check.passed]
    lines = [table(("check", "cases", "worst error", "tolerance", ""), rows), ""]
    lines += [f"{check.name}: {check.note}" for check in failed if check.note]
    lines += [f"{file} has changed since the build" for file in found.edited_files]
    names = "; ".join(check.name for check in failed)
    lines.append(f"FAILED: {names}" if failed else f"{folder} agrees with the reference")
    data = {
        "passed": found.passed,
        "checks": [asdict(check) | {"passed": check.passed} for check in found.checks],
        "edited_files": found.edited_files,
    }
    report(data, "\n".join(lines), found.passed)
