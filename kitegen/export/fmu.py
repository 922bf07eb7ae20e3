"""A build as an FMI 2.0 co-simulation unit, with its sources and binaries."""

import hashlib
import os
import platform
import re
import stat
import sys
import tempfile
import uuid
import warnings
import zipfile
from pathlib import Path

import msgspec

from kitegen.acados import licences
from kitegen.acados.installation import is_shared, library_name
from kitegen.bindings.library import for_host
from kitegen.codegen.render import render_extras
from kitegen.codegen.sources import FMU, TEMPLATES
from kitegen.errors import InputError, KitegenWarning
from kitegen.export.description import describe, has_snapshots
from kitegen.export.variables import variables_of
from kitegen.files import replacing
from kitegen.folder.manifest import Manifest, read_manifest
from kitegen.targets import host, zig

WIN64 = "win64"

_FMPY_ON_ARM = {"aarch64-linux": "linux64", "aarch64-darwin": "darwin64", "aarch64-windows": WIN64}


def platform_folder(system: str, machine: str, is_64_bit: bool) -> str:
    """FMI 2.0 has names for x86 alone. Other processors get theirs by the rule of FMI 3.0."""
    machine = machine.lower()
    if re.fullmatch(r"x86(_64)?|amd64|i\d86", machine):
        name = {"darwin": "darwin", "win32": "win"}.get(system, "linux")
        return name + ("64" if is_64_bit else "32")
    if machine.startswith(("arm", "aarch")):
        machine = "aarch64" if is_64_bit else "aarch32"
    return f"{machine}-{'windows' if system == 'win32' else system}"


PLATFORM = platform_folder(sys.platform, platform.machine(), sys.maxsize > 2**32)


def folders_for(place: str, taken: list[str]) -> list[str]:
    """On 64-bit Arm, FMPy looks for a unit of FMI 2.0 under x86's name, so that gets a copy."""
    alias = _FMPY_ON_ARM.get(place)
    return [place, alias] if alias and alias not in taken else [place]


def platforms(win64: bool) -> list[str]:
    return [PLATFORM, WIN64] if win64 and PLATFORM != WIN64 else [PLATFORM]


def export_fmu(
    folder: str | os.PathLike[str], file: str | os.PathLike[str], win64: bool = False
) -> Manifest:
    """Pack the folder's sources as they are now. The same build gives the same bytes.

    With `win64`, the unit also has a binary for 64-bit Windows.
    """
    folder, file = Path(folder), Path(file)
    manifest = read_manifest(folder)
    manifest.require_foreign(folder, file)
    manifest = manifest.without_link()
    problem, recipe = manifest.problem, manifest.recipe
    if platforms(win64)[1:]:
        if recipe.libraries:
            raise InputError(
                f"{folder} uses acados, whose libraries are not for Windows: "
                "export a build with --backend standalone"
            )
        host.win64_compiler()  # Fail before the slow work.
    sources = _controller_sources(folder, manifest)
    digest = hashlib.sha256(b"".join(sources.values())).digest()
    header = sources[f"{problem.name}.h"].decode(errors="replace")
    calls = set(re.findall(rf"^\w+ {problem.name}_(\w+)\(", header, re.M))
    guid = f"{{{uuid.UUID(bytes=digest[:16], version=4)}}}"
    variables = variables_of(problem, calls, _output_fields(header, problem.name))
    context = {
        "guid": guid,
        "variables": variables,
        "calls": calls,
        "has_snapshots": has_snapshots(manifest),
    }
    wrapper = render_extras(problem, manifest.options, [FMU, TEMPLATES / "fmu"], context)
    compiled = [name for name in wrapper if name.endswith(".c")]
    sources |= wrapper

    listed = [*recipe.sources, *compiled, *recipe.foreign_sources]
    entries = {"modelDescription.xml": describe(manifest, guid, variables, listed)}
    entries |= {f"sources/{name}": content for name, content in sources.items()}
    for place in platforms(win64):
        binaries = _binaries(folder, manifest, sources, compiled, for_win64=place != PLATFORM)
        for copy in folders_for(place, platforms(win64)):
            entries |= {f"binaries/{copy}/{name}": content for name, content in binaries.items()}
    texts = _licences(folder, manifest, win64)
    entries |= {f"documentation/licenses/{name}": text for name, text in texts.items()}
    if recipe.libraries:
        message = (
            "this unit's sources need acados's libraries: for an importer that compiles them, "
            "export a build with --backend standalone"
        )
        warnings.warn(message, KitegenWarning, stacklevel=2)
    with replacing(file) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, content in entries.items():
            entry = zipfile.ZipInfo(name)  # Dated 1980, whenever it is made.
            # Mark it as Unix on any system, so that the permissions below apply.
            entry.create_system = 3
            entry.external_attr = (stat.S_IFREG | 0o644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return manifest


def _output_fields(header: str, name: str) -> list[str]:
    struct = header.partition(f"}} {name}_output;")[0].rpartition("typedef struct {")[2]
    return re.findall(r"^\s*\w+ (\w+);", struct, re.M)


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
    return {name: manifest.read(folder, name) for name in names}


def _binaries(
    folder: Path, manifest: Manifest, sources: dict[str, bytes], wrapper: list[str], for_win64: bool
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
        binary = Path(scratch, name + (".dll" if for_win64 else host.SHARED_SUFFIX))
        host.compile_shared(Path(scratch), recipe, binary, wrapper, defines, for_win64)
        shared = {file: content for file, content in libraries.items() if is_shared(file)}
        return {binary.name: binary.read_bytes(), **shared}


def _licences(folder: Path, manifest: Manifest, win64: bool) -> dict[str, bytes]:
    """What has to go with the binaries, by file name."""
    texts = {}
    if manifest.recipe.libraries:
        texts["acados.md"] = manifest.read(folder, "acados/NOTICE.md")
        kept = [file for file in manifest.files if file.startswith(f"acados/{licences.FOLDER}/")]
        texts |= {Path(file).name: manifest.read(folder, file) for file in kept}
        if not kept:  # An earlier release built it.
            names = [library_name(Path(file)) for file in manifest.recipe.libraries]
            texts |= licences.collect(folder / "acados", names, licences.casadi_folder())
    is_by_zig = PLATFORM == WIN64 and host.find_compiler() == zig.compiler()
    return texts | (zig.windows_licences() if platforms(win64)[1:] or is_by_zig else {})
