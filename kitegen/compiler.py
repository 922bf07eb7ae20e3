"""The whole build: spec, intermediate form, C, library, folder."""

import os
import tempfile
from pathlib import Path

from kitegen.acados import generate as acados_generator
from kitegen.acados import installation
from kitegen.codegen import render
from kitegen.codegen.recipe import Generated, Recipe
from kitegen.errors import InputError, unknown
from kitegen.folder import manifest as manifests
from kitegen.folder.install import install
from kitegen.folder.manifest import Manifest
from kitegen.ir.options import BACKENDS, PRECISIONS, Backend, Options, Precision
from kitegen.ir.problem import Problem
from kitegen.spec import Spec, load_problem
from kitegen.targets import host
from kitegen.version import __version__


def build(
    spec: Spec,
    folder: str | os.PathLike[str],
    *,
    backend: Backend | None = None,
    precision: Precision | None = None,
    target: str = "host",
) -> Manifest:
    """Build a spec file, a preset or a Controller into `folder`. On failure, that is unchanged."""
    options = choose_options(backend, precision, target)
    return build_problem(load_problem(spec), Path(folder), options)


def build_problem(problem: Problem, folder: Path, options: Options) -> Manifest:
    host.find_compiler()  # Fail before the slow work.
    generated = generate(problem, options)
    manifest = Manifest(
        format=manifests.FORMAT,
        format_version=manifests.FORMAT_VERSION,
        kitegen_version=__version__,
        options=options,
        problem=problem,
        recipe=generated.recipe,
        library=f"lib{problem.name}{host.SHARED_SUFFIX}",
        files={file: manifests.digest(content) for file, content in generated.files.items()},
    )
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        staged = Path(scratch)
        for file, content in {**generated.files, manifests.FILE_NAME: manifest.encode()}.items():
            (staged / file).parent.mkdir(parents=True, exist_ok=True)
            (staged / file).write_bytes(content)
        host.compile_shared(staged, generated.recipe, staged / manifest.library)
        record = f"{manifests.file_digest(staged / manifest.library)}  {manifest.library}\n"
        (staged / manifest.library_digest_file).write_bytes(record.encode())
        install(staged, manifest, folder)
    return manifest


def generate(problem: Problem, options: Options) -> Generated:
    backend = Generated({}, Recipe())
    if options.backend == "acados":
        backend = acados_generator.generate(problem, installation.bundled())
    return render.generate(problem, options, backend)


def choose_options(backend: Backend | None, precision: Precision | None, target: str) -> Options:
    for kind, value, choices in (
        ("backend", backend, BACKENDS),
        ("precision", precision, PRECISIONS),
        ("target", target, ("host",)),
    ):
        if value is not None and value not in choices:
            raise InputError(unknown(kind, value, choices))
    precision = precision or "double"
    if backend is None:
        backend = "acados" if precision == "double" and installation.is_usable() else "standalone"
    if backend == "acados" and precision == "single":
        raise InputError("acados works in double precision only: use --backend standalone")
    return Options(backend, precision, target)
