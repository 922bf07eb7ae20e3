"""kitegen export"""

from pathlib import Path

import click

from kitegen.cli.output import json_option, report


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--fmu",
    "file",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="The FMI 2.0 co-simulation unit to write.",
)
@click.option(
    "--win64",
    is_flag=True,
    help="Add a binary for 64-bit Windows. It takes the extra `compiler`, and a standalone build.",
)
@json_option
def export(folder: Path, file: Path, win64: bool) -> None:
    """Pack the build in DIR for Simulink and other FMI importers.

    The unit holds the C sources, and a binary for this machine.
    """
    from kitegen.export import fmu

    name, platforms = fmu.export_fmu(folder, file, win64).problem.name, fmu.platforms(win64)
    data = {"name": name, "fmu": str(file), "platform": fmu.PLATFORM, "platforms": platforms}
    held = " and ".join(["sources", *platforms])
    report(data, f"Exported {name} to {file} (FMI 2.0 co-simulation: {held})")
