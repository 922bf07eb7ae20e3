"""Running all test vectors on a build, and judging the results."""

import itertools
import math
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np

from kitegen.compiler import rebuild_command
from kitegen.errors import KitegenWarning
from kitegen.folder import revisions
from kitegen.folder.manifest import RESOURCES_FILE, Manifest, read_manifest
from kitegen.interface import Array
from kitegen.ir.options import Options
from kitegen.ir.room import searches_room
from kitegen.reference.choice import Reference, reference_for
from kitegen.targets.emulator import require_runner
from kitegen.targets.host import CompileError
from kitegen.targets.resources import Resources
from kitegen.verify.blocks import wish_vectors
from kitegen.verify.cache import remembered
from kitegen.verify.coverage import Coverage, measure, require_tools
from kitegen.verify.flight import flight_vectors
from kitegen.verify.guards import guard_vectors
from kitegen.verify.independent import (
    INDEPENDENT,
    arithmetic_vectors,
    closed_loop_vectors,
    path_vectors,
    work_vectors,
)
from kitegen.verify.modes import mode_vectors
from kitegen.verify.probe import Block, Vector
from kitegen.verify.schemes import checks_for
from kitegen.verify.selftest import Progress, TargetRun, run_on_target, toolchain_of
from kitegen.verify.signals import signal_vectors
from kitegen.verify.tolerances import tolerances_for
from kitegen.verify.worker import run_on_host


@dataclass(frozen=True)
class Check:
    name: str
    tolerance: float
    error: float = 0.0  # The worst; infinite for a NaN or a missing answer.
    cases: int = 0
    note: str = ""

    @property
    def passed(self) -> bool:
        return self.cases > 0 and self.error <= self.tolerance

    @property
    def is_independent(self) -> bool:
        """Whether the check uses nothing from the reference."""
        return self.name in INDEPENDENT


@dataclass(frozen=True)
class Omissions:
    """The checks of the blocks that have changed since a build was made."""

    not_compared: tuple[str, ...] = ()
    partly_compared: tuple[str, ...] = ()  # Other blocks count toward these too.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    manifest: Manifest
    checks: list[Check]
    edited_files: list[str]
    run: TargetRun | None = None  # Of a cross build.
    omissions: Omissions = Omissions()
    coverage: Coverage | None = None

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def verify(
    folder: str | os.PathLike[str],
    progress: Progress = lambda _: None,
    on_vector: Callable[[], object] = lambda: None,
    coverage: bool = False,
) -> Report:
    """Compile the folder's sources as they are now, and compare them with the reference.

    A cross build is compiled for its target, and run there. Blocks that have changed since
    the build are left out, with a warning. With `coverage`, the report also says which lines and
    branches the vectors run, unless the C fails to get through them.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    edited = manifest.edited_files(folder)
    if manifest.is_cross:  # Fail before the slow work.
        require_runner(toolchain_of(folder, manifest).target)
    if coverage:
        require_tools()
    vectors, tolerances = reference_vectors(manifest, on_vector)
    omissions = warn_of_omissions(folder, manifest, tolerances)
    try:
        run = run_on_target(folder, vectors, tolerances, progress) if manifest.is_cross else None
        outputs, failure = (
            (run.outputs, run.failure) if run else run_on_host(folder, manifest, vectors)
        )
    except CompileError as error:
        if not edited:
            raise  # Then the fault is the compiler's, not the folder's.
        refused = Check("compilation", 0.0, math.inf, 1, str(error))
        return Report(manifest, [refused], edited, None, omissions)

    checks = _judge(vectors, outputs, failure, tolerances)
    if run and not run.passed and all(check.passed for check in checks):
        checks.append(Check("self-test", 0.0, math.inf, 1, "its own verdict was not a pass"))
    checks += _work_checks(folder, manifest, run)
    if (folder / manifest.library).exists() and not manifest.library_is_intact(folder):
        checks.append(Check("library", 0.0, math.inf, 1, f"{manifest.library} is damaged"))
    counted = measure(folder, manifest, vectors) if coverage and not failure else None
    return Report(manifest, checks, edited, run, omissions, counted)


def _work_checks(folder: Path, manifest: Manifest, run: TargetRun | None) -> list[Check]:
    """Compare instruction counts with the build's bound.

    Another compiler may exceed it. That fails only if the spec sets a budget.
    """
    file = folder / RESOURCES_FILE
    if run is None or run.instructions is None or not (len(run.instructions) and file.exists()):
        return []
    worst = msgspec.json.decode(file.read_bytes(), type=Resources).worst_step
    if worst is None or worst.instructions is None:
        return []
    most, note = int(run.instructions.max()), ""
    if most > worst.instructions:
        note = (
            f"a step took {most:,} instructions, and the build's figure is {worst.instructions:,}: "
            "the prices of its work do not hold for this compiler and its flags"
        )
    if manifest.problem.budget.instructions:
        excess = max(0.0, most / worst.instructions - 1)
        return [Check("work budget", 0.0, excess, len(run.instructions), note)]
    if note:
        warnings.warn(note, KitegenWarning, stacklevel=3)
    return []


def reference_vectors(
    manifest: Manifest, on_vector: Callable[[], object] = lambda: None
) -> tuple[list[Vector], dict[str, float]]:
    """The vectors that the build can answer, and the tolerance of each check that is made."""
    reference, options = reference_for(manifest.problem), manifest.options
    tolerances = tolerances_for(reference, options)
    left_out = _incomparable(manifest)
    # A problem's vectors take most of the time, and serve every target.
    key = "vectors", manifest.problem, options.backend, options.precision, tuple(sorted(left_out))
    known = []
    for vector in remembered(key, lambda: _comparable_vectors(reference, options, left_out)):
        known.append(vector)
        on_vector()
    known.append(Vector(Block.FINISH))
    idle = _checks_of(left_out) - {name for vector in known for name, _ in vector.expected}
    return known, {name: value for name, value in tolerances.items() if name not in idle}


def warn_of_omissions(folder: Path, manifest: Manifest, made: Collection[str]) -> Omissions:
    """`made` names the checks that have vectors."""
    affected = _checks_of(_incomparable(manifest))
    if not affected:
        return Omissions()
    # A new block's checks may not apply to this problem at all.
    wanted = tolerances_for(reference_for(manifest.problem), manifest.options)
    absent = tuple(name for name in wanted if name in affected and name not in made)
    partial = tuple(name for name in made if name in affected)
    if not absent + partial:
        return Omissions()
    names = "; ".join([*absent, *(f"part of {name}" for name in partial)])
    cure = (
        "upgrade kitegen"
        if manifest.is_from_later_release
        else f"run `{rebuild_command(folder)}`, which gives it today's controller, and verify again"
    )
    message = (
        f"{folder} was built by kitegen {manifest.kitegen_version}, and some blocks differ from "
        f"this version's. Not compared: {names}. To check it whole, {cure}"
    )
    warnings.warn(message, KitegenWarning, stacklevel=3)
    return Omissions(absent, partial, (message,))


def _comparable_vectors(
    reference: Reference, options: Options, left_out: frozenset[str]
) -> Iterator[Vector]:
    flights = () if Block.STEP.name in left_out else flight_vectors(reference, options)
    problem, tolerances = reference.problem, tolerances_for(reference, options)
    reach, is_single = tolerances["optimality"], options.precision == "single"
    path = reference.path  # The spec's own: the flights go on to change it.
    scheme = checks_for(problem)
    blocks = scheme.block_vectors(reference, tolerances, is_single)
    blocks += [wish_vectors(reference), arithmetic_vectors(problem), work_vectors()]
    blocks += [guard_vectors(reference, scheme), mode_vectors(reference, is_single)]
    blocks += [signal_vectors(problem)]
    paths = () if {"RESET", "CLOSURE"} & left_out else path_vectors(problem)
    closed_loop = closed_loop_vectors(problem, path, reach, options.backend)
    for vector in itertools.chain(*blocks, flights, paths, closed_loop):
        if vector.block is Block.SOLVER_STEPS and "solver's steps" not in tolerances:
            continue
        if vector.block.name not in left_out:
            yield vector
        elif vector.block is Block.START:  # The other blocks need a controller to work on.
            yield Vector(Block.START)


def _incomparable(manifest: Manifest) -> frozenset[str]:
    """A build from before the search for room may have put its figure elsewhere."""
    problem, recorded = manifest.problem, manifest.revisions
    if searches_room(problem) and f"{problem.name}_room.c" not in manifest.files:
        recorded = {**recorded, "START": 0, "PATH": 0}
    return revisions.incomparable(recorded, problem.moves_path)


def _checks_of(blocks: frozenset[str]) -> set[str]:
    return {check for block in blocks for check in revisions.REVISIONS[block].checks}


def _judge(
    vectors: list[Vector], outputs: list[Array], failure: str, tolerances: dict[str, float]
) -> list[Check]:
    found: dict[str, list[Array]] = {name: [] for name in tolerances}
    wanted: dict[str, list[Array]] = {name: [] for name in tolerances}
    for vector, output in zip(vectors, outputs, strict=False):
        groups = [(name, np.array(values, float).ravel()) for name, values in vector.expected]
        if len(output) != (size := sum(len(values) for _, values in groups)):
            output = np.full(size, np.nan)
        for name, values in groups:
            wanted[name].append(values)
            found[name].append(output[: len(values)])
            output = output[len(values) :]
    checks = {
        name: Check(name, tolerance, _error(found[name], wanted[name]), len(wanted[name]))
        for name, tolerance in tolerances.items()
    }
    for position, vector in enumerate(vectors[len(outputs) :]):
        note = failure if position == 0 else "not reached"
        for name, _ in vector.expected:
            checks[name] = replace(checks[name], error=math.inf, note=checks[name].note or note)
        if position == 0 and not vector.expected:
            checks["start and finish"] = Check("start and finish", 0.0, math.inf, 1, note)
    return list(checks.values())


def _error(outputs: list[Array], wanted: list[Array]) -> float:
    found, expected = np.concatenate([[], *outputs]), np.concatenate([[], *wanted])
    compared = np.isfinite(expected)
    errors = np.abs(found[compared] - expected[compared]) / np.maximum(
        1, np.abs(expected[compared])
    )
    return float(np.where(np.isnan(errors), np.inf, errors).max(initial=0))
