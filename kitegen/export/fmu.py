"""A build as an FMI 2.0 co-simulation unit, with its sources and a binary for this machine."""

import hashlib
import os
import stat
import sys
import tempfile
import uuid
import warnings
import zipfile
from pathlib import Path

import msgspec

from kitegen.acados.installation import is_shared
from kitegen.bindings.library import for_host
from kitegen.codegen.render import render_extras
from kitegen.codegen.sources import FMU, TEMPLATES
from kitegen.errors import InputError, KitegenWarning
from kitegen.export.description import describe
from kitegen.export.variables import variables_of
from kitegen.files import replacing
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.targets import host

PLATFORM = {"darwin": "darwin", "win32": "win"}.get(sys.platform, "linux") + (
    "64" if sys.maxsize > 2**32 else "32"
)


def export_fmu(folder: str | os.PathLike[str], file: str | os.PathLike[str]) -> Manifest:
    """Pack the folder's sources as they are now. The same build gives the same bytes."""
    folder, file = Path(folder), Path(file)
    manifest = read_manifest(folder)
    manifest.require_foreign(folder, file)
    problem, recipe = manifest.problem, manifest.recipe
    sources = _controller_sources(folder, manifest)
    digest = hashlib.sha256(b"".join(sources.values())).digest()
    guid, variables = f"{{{uuid.UUID(bytes=digest[:16], version=4)}}}", variables_of(problem)
    context = {"guid": guid, "variables": variables}
    wrapper = render_extras(problem, manifest.options, [FMU, TEMPLATES / "fmu"], context)
    compiled = [name for name in wrapper if name.endswith(".c")]
    sources |= wrapper

    listed = [*recipe.sources, *compiled, *recipe.foreign_sources]
    entries = {"modelDescription.xml": describe(manifest, guid, variables, listed)}
    entries |= {f"sources/{name}": content for name, content in sources.items()}
    binaries = _binaries(folder, manifest, sources, compiled)
    entries |= {f"binaries/{PLATFORM}/{name}": content for name, content in binaries.items()}
    if recipe.libraries:
        entries["documentation/licenses/acados.md"] = (folder / "acados/NOTICE.md").read_bytes()
        message = (
            "this unit's sources need acados's libraries: for an importer that compiles them, "
            "export a build with --backend standalone"
        )
        warnings.warn(message, KitegenWarning, stacklevel=2)
    with replacing(file) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, content in entries.items():
            entry = zipfile.ZipInfo(name)  # Dated 1980, whenever it is made.
            entry.external_attr = (stat.S_IFREG | 0o644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return manifest


def _controller_sources(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    names = [
        name
        for name in manifest.files
        if name.endswith((".c", ".h"))
        and name != "main.c"
        and not name.startswith(("selftest/", "firmware/"))
    ]
    for name in sorted(set(names) & set(manifest.edited_files(folder))):
        if not (folder / name).is_file():
            raise InputError(f"{folder / name} is missing: build it again")
        message = f"{folder / name} has changed since the build, and is exported as it is now"
        warnings.warn(message, KitegenWarning, stacklevel=3)
    return {name: (folder / name).read_bytes() for name in names}


def _binaries(
    folder: Path, manifest: Manifest, sources: dict[str, bytes], wrapper: list[str]
) -> dict[str, bytes]:
    """The unit's library, and those that it needs beside it."""
    name, recipe = manifest.problem.name, for_host(folder, manifest).recipe
    libraries = {Path(path).name: (folder / path).read_bytes() for path in recipe.libraries}
    recipe = msgspec.structs.replace(recipe, libraries=tuple(f"./{file}" for file in libraries))
    defines = ["-DFMI2_OVERRIDE_FUNCTION_PREFIX", f"-D{name.upper()}_OWN_FMI_DECLARATIONS"]
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
        for file, content in (sources | libraries).items():
            Path(scratch, file).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, file).write_bytes(content)
        binary = Path(scratch, name + host.SHARED_SUFFIX)
        host.compile_shared(Path(scratch), recipe, binary, wrapper, defines)
        shared = {file: content for file, content in libraries.items() if is_shared(file)}
        return {binary.name: binary.read_bytes(), **shared}
