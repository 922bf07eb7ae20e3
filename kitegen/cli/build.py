"""kitegen build"""

from pathlib import Path

import click

from kitegen.cli.output import json_option, report
from kitegen.ir.options import BACKENDS, PRECISIONS, Backend, Precision


@click.command()
@click.argument("spec")
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The build folder.  [default: generated/NAME]",
)
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    help="The guidance solver.  [default: acados where it is available]",
)
@click.option("--target", default="host", show_default=True, help="The processor to compile for.")
@click.option("--precision", type=click.Choice(PRECISIONS), help="[default: double]")
@json_option
def build(
    spec: str,
    folder: Path | None,
    backend: Backend | None,
    target: str,
    precision: Precision | None,
) -> None:
    """Turn SPEC, a spec file or a preset's name, into C sources and a library.

    A spec is a Python program: build only specs that you trust.
    """
    from kitegen import compiler
    from kitegen.spec import load_problem

    options = compiler.choose_options(backend, precision, target)
    problem = load_problem(spec)
    folder = folder or Path("generated", problem.name)
    manifest = compiler.build_problem(problem, folder, options)
    data = {
        "name": problem.name,
        "folder": str(folder),
        "backend": options.backend,
        "precision": options.precision,
        "target": options.target,
        "library": manifest.library,
    }
    kind = f"{options.backend}, {options.precision} precision, for {options.target}"
    report(data, f"Built {problem.name} ({kind}) in {folder}")
