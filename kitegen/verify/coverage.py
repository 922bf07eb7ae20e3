"""Which lines and branches of the flight C the vectors run, as GCC's gcov counts them."""

import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kitegen.bindings.library import for_host
from kitegen.errors import ToolError
from kitegen.folder.manifest import Manifest
from kitegen.targets import host
from kitegen.targets.tools import MissingToolError
from kitegen.verify.probe import Vector
from kitegen.verify.worker import probe_source, run_library

# Unoptimised, so that the branches are those of the source.
_FLAGS = ("-std=c99", "-O0", "-fPIC", "--coverage")


@dataclass(frozen=True)
class FileCoverage:
    file: str
    lines: int
    lines_run: int
    branches: int
    branches_taken: int
    missed_lines: tuple[int, ...] = ()
    partial_lines: tuple[int, ...] = ()  # They ran, but one of their branches was never taken.

    @property
    def line_share(self) -> float:
        return self.lines_run / self.lines if self.lines else 1.0

    @property
    def branch_share(self) -> float:
        return self.branches_taken / self.branches if self.branches else 1.0


@dataclass(frozen=True)
class Coverage:
    files: tuple[FileCoverage, ...]

    @property
    def total(self) -> FileCoverage:
        counts = [(f.lines, f.lines_run, f.branches, f.branches_taken) for f in self.files]
        lines, run, branches, taken = map(sum, zip(*counts, strict=True))
        return FileCoverage("total", lines, run, branches, taken)


def require_tools() -> tuple[str, str]:
    gcc, gcov = shutil.which("gcc"), shutil.which("gcov")
    if not (gcc and gcov):
        raise MissingToolError("coverage takes gcc and gcov", "gcc", "put them on the PATH")
    return gcc, gcov


def measure(folder: Path, manifest: Manifest, vectors: Sequence[Vector]) -> Coverage:
    """Run the vectors once more, on this machine, and count in every file of the flight code."""
    (gcc, gcov), manifest = require_tools(), for_host(folder, manifest).without_link()
    recipe = manifest.recipe
    with tempfile.TemporaryDirectory(prefix="kitegen-") as name:
        scratch = Path(name)
        binary = scratch / f"probe{host.SHARED_SUFFIX}"
        probe = probe_source(manifest)
        objects = host.compile_objects([gcc, *_FLAGS], folder, recipe, scratch, [probe])
        host.link_shared([gcc, "--coverage"], folder, recipe, objects, binary)
        _, failure = run_library(folder, manifest, binary, vectors)
        if failure:
            raise ToolError(f"coverage could not be counted: {failure}")
        ours = objects[: len(recipe.sources) + 1]  # The probe calls inline functions too.
        printed = host.run_tool([gcov, "--json-format", "--stdout", "-b", *ours], folder)
    reports = [json.loads(line) for line in printed.splitlines() if line.startswith("{")]
    box = f"{manifest.problem.name}_box"  # It computes nothing, and has no twin to compare with.
    files = (file for report in reports for file in report["files"])
    return _merged(file for file in files if not Path(file["file"]).name.startswith(box))


def _merged(files: Iterable[dict[str, Any]]) -> Coverage:
    """A header's inline function is counted once, however many sources hold a copy."""
    runs: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    takes: dict[str, dict[tuple[int, int], int]] = defaultdict(lambda: defaultdict(int))
    for file in files:
        name = file["file"].removeprefix("./").removeprefix("selftest/../")
        if "/" in name:  # The probe's, the system's or acados's.
            continue
        for line in file["lines"]:
            runs[name][line["line_number"]] += line["count"]
            for index, branch in enumerate(line["branches"]):
                takes[name][line["line_number"], index] += branch["count"]

    def summary(name: str) -> FileCoverage:
        lines, branches = runs[name], takes[name]
        missed = sorted(number for number, count in lines.items() if not count)
        untaken = [number for (number, _), count in branches.items() if not count]
        return FileCoverage(
            name,
            len(lines),
            len(lines) - len(missed),
            len(branches),
            len(branches) - len(untaken),
            tuple(missed),
            tuple(sorted(set(untaken) - set(missed))),
        )

    if not runs:
        raise ToolError("gcov gave no counts: it has to be GCC's, of version 9 or later")
    return Coverage(tuple(map(summary, sorted(runs))))
