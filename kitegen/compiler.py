"""The whole build: spec, intermediate form, C, library, folder."""

import contextlib
import dataclasses
import os
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from kitegen import presets, shell
from kitegen.acados import choice, generate as acados_generator, installation
from kitegen.codegen import link as ground_link, render
from kitegen.codegen.recipe import Generated, Recipe
from kitegen.errors import InputError, KitegenWarning, ToolError, unknown
from kitegen.folder import manifest as manifests, revisions
from kitegen.folder.install import install, recover
from kitegen.folder.manifest import Manifest
from kitegen.ir.directions import NotPeriodicError, with_directions_wrapped
from kitegen.ir.options import (
    BACKENDS,
    HOST,
    PRECISIONS,
    TARGETS,
    Backend,
    Options,
    Precision,
    Target,
)
from kitegen.ir.problem import Problem, StoredPath
from kitegen.paths.request import Progress
from kitegen.spec import Spec, controller_of, load_problem
from kitegen.targets import counting, host, programs, resources
from kitegen.targets.catalog import find_target, target_of
from kitegen.targets.cross import Toolchain
from kitegen.targets.deadline import deadline_of
from kitegen.targets.processor import processor_of
from kitegen.version import __version__

PathName = str | os.PathLike[str]


@dataclass(frozen=True)
class Job:
    problem: Problem
    folder: Path
    options: Options


def build(
    spec: Spec,
    folder: PathName | None = None,
    *,
    backend: Backend | None = None,
    precision: Precision | None = None,
    target: PathName | None = None,
    acados_dir: PathName | None = None,
    native: bool | None = None,
    link: bool | None = None,
) -> Manifest:
    """Build a spec file, a preset or a Controller into `folder`. On failure, that is unchanged.

    `spec` may also be a build folder, which is built again from its manifest: in place unless
    `folder` is given, and with its own options where none is given.

    `target` is a target's name, or the TOML file of one's own. `native` uses this machine's
    vector instructions, so that the library may not run on another. `link` adds the ground link.
    """
    acados = None if acados_dir is None else Path(acados_dir)
    job = prepare(spec, folder, backend, precision, target, acados, native, link=link)
    return build_problem(job.problem, job.folder, job.options, acados)


def prepare(
    spec: Spec,
    folder: PathName | None,
    backend: Backend | None,
    precision: Precision | None,
    target: PathName | None,
    acados_dir: Path | None,
    native: bool | None,
    progress: Progress | None = None,
    link: bool | None = None,
) -> Job:
    """What to build, where and how. None stands for a choice that the user has left open."""
    source = _folder_named(spec, has_output=folder is not None)
    if source is None:
        cross = None if target is None else find_target(target)
        options = choose_options(backend, precision, cross, acados_dir, bool(native))
        options = replace(options, link=bool(link))
        controller = controller_of(spec)
        output = Path("generated", controller.name) if folder is None else Path(folder)
        return Job(load_problem(controller, progress, _paths_in(output)), output, options)

    recover(source)
    old = manifests.read_manifest(source)
    if old.is_from_later_release:
        raise InputError(
            f"{source} was built by kitegen {old.kitegen_version}, and {__version__} could lose "
            "part of its spec: upgrade kitegen"
        )
    options = _options_again(old.options, backend, precision, target, acados_dir, native)
    options = replace(options, link=old.options.link if link is None else link)
    if options.backend == "acados" and backend is None:
        _require_own_acados(source, old, options, acados_dir)
    output = source if folder is None else Path(folder)
    if output.resolve() != source.resolve():  # In place, `install` keeps them and says so.
        for file in old.edited_files(source):
            message = f"{source / file} has changed since the build, which {output} will not show"
            warnings.warn(message, KitegenWarning, stacklevel=3)
    try:  # An earlier release took a direction as it was counted.
        return Job(with_directions_wrapped(old.problem), output, options)
    except NotPeriodicError as error:
        raise InputError(f"{source} has to be built from its spec, since {error}") from None


def _paths_in(folder: Path) -> Iterator[StoredPath]:
    """Those of the build that is about to be replaced. What is wrong with it is reported later."""
    with contextlib.suppress(InputError, OSError):
        recover(folder)
        yield from manifests.read_manifest(folder).problem.paths


def rebuild_command(folder: Path) -> str:
    is_ambiguous = str(folder) in presets.NAMES or str(folder).startswith("-")
    return shell.join(["kitegen", "build", f"./{folder}" if is_ambiguous else str(folder)])


def _folder_named(spec: Spec, has_output: bool) -> Path | None:
    """A preset's name means the preset, also beside the folder that it was built into."""
    if not isinstance(spec, str | os.PathLike) or not os.fspath(spec) or not Path(spec).is_dir():
        return None
    is_path_alone = not (isinstance(spec, str) or has_output)  # A Path drops a leading "./".
    if os.fspath(spec) not in presets.NAMES or is_path_alone:
        return Path(spec)
    if not has_output:
        message = f"building the preset {spec}: for the folder, run `{rebuild_command(Path(spec))}`"
        warnings.warn(message, KitegenWarning, stacklevel=4)
    return None


def _options_again(
    old: Options,
    backend: Backend | None,
    precision: Precision | None,
    target: PathName | None,
    acados_dir: Path | None,
    native: bool | None,
) -> Options:
    """Each old option stays, unless another is given or what is given rules it out."""
    cross = target_of(old) if target is None else find_target(target)
    if backend is None and acados_dir is None:
        rules_out_acados = precision == "single" or (
            cross != target_of(old) and old.backend == "acados" and not _has_acados(cross)
        )
        backend = "standalone" if rules_out_acados else old.backend
    if precision is None and backend == "standalone":
        precision = old.precision
    if native is None:
        native = old.native and cross is None
    return choose_options(backend, precision, cross, acados_dir, native)


def _require_own_acados(
    folder: Path, old: Manifest, options: Options, acados_dir: Path | None
) -> None:
    """A manifest does not say where a user's acados lies, and ours must not replace it unasked."""
    was_own = not all(installation.BUNDLED_PREFIX in file for file in old.recipe.libraries)
    if was_own and _acados(acados_dir, target_of(options)).is_bundled:
        raise InputError(
            f"{folder} was built with an acados of your own: name it with --acados-dir, or take "
            "the bundled one with --backend acados"
        )


def build_problem(
    problem: Problem, folder: Path, options: Options, acados_dir: Path | None = None
) -> Manifest:
    target = target_of(options)
    toolchain = Toolchain(target) if target else None  # Fail before the slow work.
    if toolchain is None:
        host.find_compiler()
    elif host.user_flags():
        message = (
            f"CFLAGS is for the host, and is not used for {options.target}: "
            "give that its flags in a target file"
        )
        warnings.warn(message, KitegenWarning, stacklevel=2)
    generated = generate(problem, options, acados_dir)
    manifest = manifest_of(problem, options, generated)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        staged = Path(scratch)
        for file, content in {**generated.files, manifests.FILE_NAME: manifest.encode()}.items():
            (staged / file).parent.mkdir(parents=True, exist_ok=True)
            (staged / file).write_bytes(content)
        if toolchain:
            _cross_compile(toolchain, staged, manifest, generated)
        else:
            host.compile_shared(staged, generated.recipe, staged / manifest.library)
        record = f"{manifests.file_digest(staged / manifest.library)}  {manifest.library}\n"
        (staged / manifest.library_digest_file).write_bytes(record.encode())
        install(staged, manifest, folder)
    return manifest


def manifest_of(problem: Problem, options: Options, generated: Generated) -> Manifest:
    return Manifest(
        format=manifests.FORMAT,
        format_version=manifests.FORMAT_VERSION,
        kitegen_version=__version__,
        options=options,
        problem=problem,
        recipe=generated.recipe,
        library=f"lib{problem.name}{host.SHARED_SUFFIX if options.target == HOST else '.a'}",
        files={file: manifests.digest(content) for file, content in generated.files.items()},
        revisions=revisions.current(),
        build_id=generated.build_id,
    )


def _cross_compile(
    toolchain: Toolchain, staged: Path, manifest: Manifest, generated: Generated
) -> None:
    problem, recipe, library = manifest.problem, manifest.recipe, manifest.library
    with tempfile.TemporaryDirectory(prefix="kitegen-") as name:
        toolchain.archive(staged, recipe, Path(name), staged / library)
        taken = resources.measure(toolchain, staged, problem.name, library, recipe, Path(name))
    worst, is_own = generated.worst_step, manifest.options.own_target is not None
    most = worst.instructions if worst else None
    taken = replace(
        taken,
        worst_step=worst,
        deadline=deadline_of(toolchain.target, is_own, most, problem.sample_time),
        init_instructions=counting.count_init(toolchain, staged, problem.name, library, recipe),
    )
    if excesses := taken.excesses(problem.budget):
        raise resources.OverBudgetError(taken, excesses)
    if worst and taken.deadline and (late := taken.deadline.warning(worst.least_budget or 0)):
        warnings.warn(late, KitegenWarning, stacklevel=2)
    (staged / manifests.RESOURCES_FILE).write_bytes(taken.encode())


def generate(problem: Problem, options: Options, acados_dir: Path | None = None) -> Generated:
    backend = Generated({}, Recipe())
    if options.backend == "acados":
        backend = acados_generator.generate(problem, _acados(acados_dir, target_of(options)))
    target = target_of(options)
    generated = render.generate(problem, options, backend, processor_of(target, options.precision))
    extras = programs.generate(problem, options, target, generated.recipe) if target else {}
    extras |= ground_link.generate(problem, options) if options.link else {}
    return dataclasses.replace(generated, files=dict(sorted((generated.files | extras).items())))


def choose_options(
    backend: Backend | None,
    precision: Precision | None,
    cross: Target | None,
    acados_dir: Path | None = None,
    native: bool = False,
) -> Options:
    for kind, value, choices in (
        ("backend", backend, BACKENDS),
        ("precision", precision, PRECISIONS),
    ):
        if value is not None and value not in choices:
            raise InputError(unknown(kind, value, choices))
    if native and cross:
        raise InputError("--native is for the host: give a target of your own its flags instead")
    if acados_dir is not None and backend == "standalone":
        raise InputError("--acados-dir has no use with --backend standalone: leave one out")
    if acados_dir is not None or backend == "acados":
        if precision == "single":
            raise InputError("acados works in double precision only: use --backend standalone")
        backend, precision = "acados", "double"
    precision = precision or (cross.precision if cross else "double")
    if backend is None:
        has_system = cross is None or cross.system == "linux"
        usable = precision == "double" and has_system and _has_acados(cross)
        backend = "acados" if usable else "standalone"
    name = cross.name if cross else HOST
    return Options(backend, precision, name, None if name in TARGETS else cross, native)


def _acados(folder: Path | None, target: Target | None) -> installation.Installation:
    if target is None:
        return choice.choose(folder, None, None)
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        machine = installation.machine_of(Toolchain(target).compile_nothing(Path(scratch)))
    return choice.choose(folder, target, machine)


def _has_acados(target: Target | None) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The build itself will warn.
            _acados(None, target)
    except ToolError:
        return False
    return True
