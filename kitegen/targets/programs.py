"""The programs that come with a cross build: the self-test, and a Cortex-M's example firmware."""

import shlex
from collections.abc import Sequence

from kitegen.codegen.recipe import Recipe
from kitegen.codegen.render import render_extras
from kitegen.codegen.sources import FIRMWARE, SELFTEST, TEMPLATES
from kitegen.ir.options import Options, Target
from kitegen.ir.problem import Problem
from kitegen.targets import emulator
from kitegen.targets.cross import flags_for

STARTUP, LINKER_SCRIPT = "firmware/startup.c", "firmware/board.ld"


def generate(
    problem: Problem, options: Options, target: Target, recipe: Recipe
) -> dict[str, bytes]:
    folders = {"selftest": render_extras(problem, options, [SELFTEST], {})}
    if target.system == "cortex-m":
        context = {
            "target": target,
            "ticks_per_sample": round(target.clock_hz * problem.sample_time),
            "make": {
                "compiler": _for_make([target.compiler]),
                "flags": _for_make(flags_for(target)),
                "link_flags": _for_make(target.link_flags),
                "libraries": _for_make([f"../{library}" for library in recipe.libraries]),
                "run": _for_make(emulator.paced_command(target, "firmware.elf")),
            },
        }
        sources = [FIRMWARE, TEMPLATES / "firmware"]
        folders["firmware"] = render_extras(problem, options, sources, context)
    return {
        f"{folder}/{file}": content
        for folder, files in folders.items()
        for file, content in files.items()
    }


def _for_make(words: Sequence[str]) -> str:
    return shlex.join(words).replace("$", "$$").replace("#", r"\#")
