"""acados's share of a build folder: its solver for our sizes, its headers and its libraries."""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from kitegen.acados.installation import Installation
from kitegen.codegen.recipe import Generated, Recipe
from kitegen.errors import ToolError
from kitegen.ir.problem import Problem

STAGES_PER_BLOCK = 6  # Of partial condensing: the fastest at the paper's horizon.

_CHILD = Path(__file__).with_name("child.py")
_NOTICE = Path(__file__).with_name("NOTICE.md")


def generate(problem: Problem, acados: Installation) -> Generated:
    files = {"acados/NOTICE.md": _NOTICE.read_bytes()}
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        _run_generator(problem, acados, Path(scratch))
        files |= _collect(Path(scratch, "solver"), "acados/solver")
    sources = tuple(file for file in files if file.endswith(".c"))
    files |= _collect(acados.root / "include", "acados/include")
    libraries = {f"acados/lib/{path.name}": path.read_bytes() for path in acados.libraries}
    includes = ("solver", "include", "include/blasfeo/include", "include/hpipm/include")
    recipe = Recipe(
        foreign_sources=sources,
        include_folders=tuple(f"acados/{folder}" for folder in includes),
        libraries=tuple(libraries),
    )
    return Generated(files | libraries, recipe)


def _run_generator(problem: Problem, acados: Installation, scratch: Path) -> None:
    """In a child process, since acados_template prints, may prompt, and changes directory."""
    guidance = problem.guidance
    sizes = {
        "name": f"{problem.name}_ocp",
        "states": len(problem.states),
        "costs": len(guidance.costs),
        "constraints": len(guidance.constraints),
        "horizon": guidance.horizon,
        "blocks": math.ceil(guidance.horizon / STAGES_PER_BLOCK),
    }
    environment = os.environ | {
        "ACADOS_SOURCE_DIR": str(acados.root),
        "ACADOS_PYTHON_INTERFACE_PATH": str(acados.python_folder / "acados_template"),
        "TERA_PATH": str(acados.renderer),
        "PYTHONPATH": os.pathsep.join([str(acados.python_folder), *filter(None, sys.path)]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    child = subprocess.run(
        [sys.executable, str(_CHILD), json.dumps(sizes)],
        cwd=scratch,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if child.returncode != 0:
        last_words = (child.stderr.strip() or child.stdout.strip()).splitlines()[-1:]
        raise ToolError(f"acados could not generate its solver: {''.join(last_words)}")


def _collect(folder: Path, destination: str) -> dict[str, bytes]:
    return {
        f"{destination}/{path.relative_to(folder).as_posix()}": path.read_bytes()
        for path in sorted(folder.rglob("*.[ch]"))
    }
