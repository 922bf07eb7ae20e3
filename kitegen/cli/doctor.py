"""kitegen doctor"""

from dataclasses import asdict
from functools import partial

import click

from kitegen.cli.output import json_option, report, table
from kitegen.ir.options import HOST, TARGETS


@click.command()
@click.option(
    "--target",
    metavar="NAME|FILE",
    help="Look only at what this target needs, and exit with status 1 if any of it is missing.",
)
@json_option
def doctor(target: str | None) -> None:
    """Say which compilers, emulators and acados are present, and how to install the rest."""
    from kitegen.acados import choice
    from kitegen.targets import doctor as looks
    from kitegen.targets.catalog import find_target

    def acados() -> str:
        found = choice.choose(None, None, None)
        return "the bundled 0.2.2" if found.is_bundled else str(found.root)

    findings, optional = [], []
    for name in [target] if target else TARGETS:
        if cross := find_target(name):
            findings += [
                looks.examine(cross.name, "build", partial(looks.cross_compiler, cross)),
                looks.examine(cross.name, "verify", partial(looks.runner, cross)),
            ]
        else:
            findings.append(looks.examine(HOST, "build", looks.host_compiler))
            optional.append(looks.examine(HOST, "acados", acados))
    ready = all(finding.present for finding in findings)
    findings[1:1] = optional
    rows = [
        (f.target, f.need, "ok" if f.present else "MISSING", f.detail.partition("\n")[0])
        for f in findings
    ]
    lines = [table(("target", "for", "", ""), rows, text_columns=4)]
    packages = list(dict.fromkeys(name for f in findings for name in f.packages.split()))
    if packages:
        lines += [
            "",
            "To install the rest on Debian or Ubuntu:",
            f"  apt install {' '.join(packages)}",
        ]
    data = {"ready": ready, "tools": [asdict(f) for f in findings], "packages": packages}
    report(data, "\n".join(lines), passed=ready or not target)
