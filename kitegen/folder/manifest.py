"""manifest.json: all that is needed to load and verify a build without its spec."""

import hashlib
import json
import os
import re
from pathlib import Path, PurePosixPath, PureWindowsPath

import msgspec

from kitegen.codegen.recipe import Recipe
from kitegen.errors import InputError
from kitegen.ir.options import HOST, TARGETS, Options
from kitegen.ir.problem import Problem
from kitegen.version import __version__

FILE_NAME = "manifest.json"
RESOURCES_FILE = "resources.json"
SCRATCH_PREFIX = ".kitegen-"  # Of the folder in which a build's files are exchanged.
FORMAT = "kitegen-build"
# A reader passes over the fields that it does not know. So raise this in each release that adds one
# which bears on the controller, or older releases would take the build for something else.
FORMAT_VERSION = 3


class Header(msgspec.Struct, frozen=True):
    format: str
    format_version: int


class Manifest(Header, frozen=True):
    kitegen_version: str
    options: Options
    problem: Problem
    recipe: Recipe
    # Compiled files differ from one compiler to the next. Their digests are in a file beside
    # them, so that the manifest depends on the spec alone.
    library: str
    files: dict[str, str]  # SHA-256 of each generated file.
    revisions: dict[str, int] = {}  # Of the blocks: see revisions.py.
    build_id: int | None = None  # The header's. Builds from before 0.3.0 have none.

    @property
    def library_digest_file(self) -> str:
        return self.library + ".sha256"

    @property
    def compiled_files(self) -> tuple[str, ...]:
        reports = (RESOURCES_FILE,) if self.is_cross else ()
        return (self.library, self.library_digest_file, *reports)

    @property
    def headers(self) -> list[str]:
        """Those of the controller and of its ground link."""
        return [f"{self.problem.name}{part}.h" for part in ["", *["_link"] * self.options.link]]

    @property
    def is_cross(self) -> bool:
        return self.options.target != HOST

    @property
    def is_from_later_release(self) -> bool:
        return _release(self.kitegen_version) > _release(__version__)

    def without_link(self) -> "Manifest":
        """As if the build had been made without the ground link, which only adds files."""
        name, replace = self.problem.name, msgspec.structs.replace
        of_link = (f"{name}_link", f"{name}_mavlink.h", "mavlink/")
        files = {file: known for file, known in self.files.items() if not file.startswith(of_link)}
        sources = tuple(file for file in self.recipe.sources if not file.startswith(of_link))
        options, recipe = replace(self.options, link=False), replace(self.recipe, sources=sources)
        return replace(self, options=options, recipe=recipe, files=files)

    def encode(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n"

    def edited_files(self, folder: Path) -> list[str]:
        """The generated files that have changed since they were written, ignoring line endings."""
        return [
            file
            for file, known in self.files.items()
            if not (folder / file).is_file() or digest(self.read(folder, file)) != known
        ]

    def read(self, folder: Path, file: str) -> bytes:
        """A file of the build, with its original line endings if only those have changed."""
        content = (folder / file).read_bytes()
        if file in self.recipe.libraries or digest(content) == self.files.get(file):
            return content
        unix = content.replace(b"\r\n", b"\n")
        if file == FILE_NAME:
            return unix
        forms = (unix, unix.replace(b"\n", b"\r\n"))  # Some of acados's headers come with CRLF.
        return next((form for form in forms if digest(form) == self.files.get(file)), content)

    def require_foreign(self, folder: Path, output: Path) -> None:
        """Refuse to write an output over one of the build's own files."""
        owned = (*self.files, *self.compiled_files, FILE_NAME)
        if os.path.realpath(output) in {os.path.realpath(folder / file) for file in owned}:
            raise InputError(f"{output} is part of the build: choose another name")

    def library_is_intact(self, folder: Path) -> bool:
        recorded, found = folder / self.library_digest_file, file_digest(folder / self.library)
        return recorded.is_file() and recorded.read_bytes().split()[:1] == [str(found).encode()]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str | None:
    return digest(path.read_bytes()) if path.is_file() else None


def scratch_folders(folder: Path) -> list[Path]:
    found = folder.glob(SCRATCH_PREFIX + "[0-9a-f]" * 8)
    return [path for path in found if path.is_dir() and not path.is_symlink()]


def read_manifest(folder: Path) -> Manifest:
    path = folder / FILE_NAME
    if not path.is_file():
        if scratch_folders(folder):
            raise InputError(f"a build into {folder} was cut short: build it again")
        reason = f"it has no {FILE_NAME}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a kitegen build: {reason}")
    try:
        # An editor may have saved it again with a byte-order mark, or as UTF-16.
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content))
        anything = msgspec.json.decode(text)
        if not isinstance(anything, dict) or anything.get("format") != FORMAT:
            raise InputError(f"{folder} is not a kitegen build: {FILE_NAME} is another program's")
        version = msgspec.convert(anything, Header).format_version
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder} was built by a newer kitegen (format version {version}; this one reads "
                f"up to {FORMAT_VERSION}): upgrade kitegen"
            )
        manifest = msgspec.convert(anything, Manifest)
        _check(manifest)
    except InputError:
        raise
    except (msgspec.MsgspecError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}): build into an empty folder") from None
    return manifest


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]{1,9}", version)[:3]]


def _check(manifest: Manifest) -> None:
    """A rebuild removes the files that a manifest lists, so none may lie outside the folder."""
    recipe = manifest.recipe
    compiled = (*recipe.sources, *recipe.foreign_sources, *recipe.libraries)
    for file in (*manifest.files, manifest.library, *compiled, *recipe.include_folders):
        parts = PurePosixPath(file).parts
        if not parts or ".." in parts or "\\" in file or PureWindowsPath(file).anchor:
            raise ValueError(f"{file!r} is not a path inside the folder")
    if manifest.options.target not in TARGETS and manifest.options.own_target is None:
        raise ValueError(f"the target {manifest.options.target!r} is not described")
    manifest.problem.check()
