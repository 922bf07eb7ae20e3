"""What a saved state and the black box take of the emulated Cortex-M4F.

    python benchmarks/saving_cost.py [SPEC]...

Flash is what a program gains by linking all the calls of each, with the C library's share.
"""

import re
import tempfile
from pathlib import Path

import click

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.codegen.prefix import prefixed
from kitegen.folder.manifest import read_manifest
from kitegen.targets import counting, emulator, programs
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.targets.cross import Toolchain
from kitegen.targets.host import run_tool

TARGET = CROSS_TARGETS["cortex-m4f"]
PLAIN = ("init", "step", "reset", "set_parameters", "post_parameters", "set_mode")
SAVING = (*PLAIN, "save_to_slots", "restore_from_slots")
BOX = ("init", "step", "reset", "set_parameters", "restore", "restore_from_slots", "read", "mark")


def flash(folder: Path, calls: tuple[str, ...]) -> int:
    manifest, toolchain, image = read_manifest(folder), Toolchain(TARGET), folder / "sized.elf"
    name = manifest.problem.name
    kept = ["-nostdlib", f"-Wl,-e,{name}_step", *(f"-Wl,-u,{name}_{call}" for call in calls)]
    toolchain.link(folder, [*kept, manifest.library, "-lm", "-lc", "-lgcc"], image)
    text, data, *_ = run_tool([toolchain.size, "-B", image.name], folder).splitlines()[1].split()
    return int(text) + int(data)


def figures_of(spec: str, folder: Path) -> dict[str, int]:
    kg.build(spec, folder, target=TARGET.name, backend="standalone")
    manifest, toolchain = read_manifest(folder), Toolchain(TARGET)
    name, source, program = manifest.problem.name, folder / "cost.c", folder / "cost.elf"
    source.write_text(prefixed(Path(__file__).with_suffix(".c").read_text("utf-8"), name), "utf-8")
    command, counter = emulator.counting_command(TARGET, program)
    flags = counting.stopwatch_flags(toolchain, name, counter)
    recipe, library = manifest.recipe, manifest.library
    programs.link_program(toolchain, folder, recipe, [source.name], program, flags, library)
    printed, _ = emulator.run(command, folder, None)
    counts, sizes = counting.instructions(counter, printed, folder), re.search("@sizes.*", printed)
    if counts is None or sizes is None or sizes[0].split()[1] != "0":
        raise click.ClickException(f"{spec} did not restore its state: {printed}")
    saved, box = map(int, sizes[0].split()[2:])
    saving = flash(folder, SAVING)
    return {
        "saved state, bytes": saved,
        "save, instructions": int(counts[0]),
        "init, instructions": int(counts[1]),
        "restore, instructions": int(counts[2]),
        "flash for both, bytes": saving - flash(folder, PLAIN),
        "more flash for the box": flash(folder, (*SAVING, *(f"box_{x}" for x in BOX))) - saving,
        "RAM for the box, without its ring": box,
    }


@click.command(help=__doc__)
@click.argument("specs", nargs=-1)
@measured
def main(specs: tuple[str, ...]) -> None:
    found = {}
    for spec in specs or ("paper", "autopilot", "pumping", "optimal"):
        with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
            found[spec] = figures_of(spec, Path(scratch))
    labels = next(iter(found.values()))
    rows = [(label, *(f"{each[label]:,}" for each in found.values())) for label in labels]
    report(found, table((TARGET.name, *found), rows))


if __name__ == "__main__":
    main()
