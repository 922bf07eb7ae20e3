"""kitegen init"""

from pathlib import Path

import click

from kitegen import presets
from kitegen.cli.output import json_option, report
from kitegen.errors import InputError
from kitegen.files import write_text


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--preset",
    type=click.Choice(presets.NAMES),
    default=presets.DEFAULT,
    show_default=True,
    help="The spec to copy.",
)
@json_option
def init(file: Path, preset: str) -> None:
    """Write a commented spec to FILE, to start from."""
    if file.exists():
        raise InputError(f"{file} already exists: choose another name, or remove it first")
    write_text(file, presets.preset_file(preset).read_text(encoding="utf-8"))
    lines = [
        f"Wrote the {preset} preset to {file}",
        *[presets.ADVICE] * (preset == presets.DEFAULT),
    ]
    report({"file": str(file), "preset": preset}, "\n".join(lines))
