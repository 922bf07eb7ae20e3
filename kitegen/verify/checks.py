"""Running all test vectors on a build, and judging the results."""

import functools
import itertools
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.interface import Array
from kitegen.reference.controller import ReferenceController
from kitegen.targets.emulator import require_runner
from kitegen.targets.host import CompileError
from kitegen.verify.blocks import BlockVectors
from kitegen.verify.flight import flight_vectors
from kitegen.verify.probe import Block, Vector
from kitegen.verify.selftest import Progress, TargetRun, run_on_target, toolchain_of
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


@dataclass(frozen=True)
class Report:
    manifest: Manifest
    checks: list[Check]
    edited_files: list[str]
    run: TargetRun | None = None  # Of a cross build.

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def verify(
    folder: str | os.PathLike[str],
    progress: Progress = lambda _: None,
    on_vector: Callable[[], object] = lambda: None,
) -> Report:
    """Compile the folder's sources as they are now, and compare them with the reference.

    A cross build is compiled for its target, and run there.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    edited = manifest.edited_files(folder)
    if manifest.is_cross:  # Fail before the slow work.
        require_runner(toolchain_of(folder, manifest).target)
    vectors, tolerances = reference_vectors(manifest, on_vector)
    try:
        run = run_on_target(folder, vectors, tolerances, progress) if manifest.is_cross else None
        outputs, failure = (
            (run.outputs, run.failure) if run else run_on_host(folder, manifest, vectors)
        )
    except CompileError as error:
        if not edited:
            raise  # Then the fault is the compiler's, not the folder's.
        return Report(manifest, [Check("compilation", 0.0, math.inf, 1, str(error))], edited)

    checks = _judge(vectors, outputs, failure, tolerances)
    if run and not run.passed and all(check.passed for check in checks):
        checks.append(Check("self-test", 0.0, math.inf, 1, "its own verdict was not a pass"))
    if (folder / manifest.library).exists() and not manifest.library_is_intact(folder):
        checks.append(Check("library", 0.0, math.inf, 1, f"{manifest.library} is damaged"))
    return Report(manifest, checks, edited, run)


def reference_vectors(
    manifest: Manifest, on_vector: Callable[[], object] = lambda: None
) -> tuple[list[Vector], dict[str, float]]:
    """All vectors, and each check's tolerance."""
    reference, options = ReferenceController(manifest.problem), manifest.options
    tolerances = tolerances_for(reference, options)
    known = _known_vectors(manifest.problem, options.backend, options.precision)
    if not known:
        made = []
        for vector in itertools.chain(BlockVectors(reference), flight_vectors(reference, options)):
            made.append(vector)
            on_vector()
        known += [*made, Vector(Block.FINISH)]
    return list(known), tolerances


@functools.lru_cache(maxsize=4)
def _known_vectors(*_: object) -> list[Vector]:
    """Where a problem's vectors are kept. They take most of the time, and serve every target."""
    return []


def _judge(
    vectors: list[Vector], outputs: list[Array], failure: str, tolerances: dict[str, float]
) -> list[Check]:
    checks = {name: Check(name, tolerance) for name, tolerance in tolerances.items()}
    for vector, output in zip(vectors, outputs, strict=False):
        sizes = [np.size(expected) for _, expected in vector.expected]
        if len(output) != sum(sizes):
            output = np.full(sum(sizes), np.nan)
        pieces = np.split(output, np.cumsum(sizes))
        for (name, expected), found in zip(vector.expected, pieces, strict=False):
            error = max(checks[name].error, _error(found, np.ravel(expected).astype(float)))
            checks[name] = replace(checks[name], error=error, cases=checks[name].cases + 1)
    for position, vector in enumerate(vectors[len(outputs) :]):
        for name, _ in vector.expected or [("flight, status", ())]:
            note = checks[name].note or (failure if position == 0 else "not reached")
            checks[name] = replace(checks[name], error=math.inf, note=note)
    return list(checks.values())


def _error(found: Array, expected: Array) -> float:
    compared = np.isfinite(expected)
    errors = np.abs(found[compared] - expected[compared]) / np.maximum(
        1, np.abs(expected[compared])
    )
    return float(np.where(np.isnan(errors), np.inf, errors).max(initial=0))
