"""Moving a finished build into its folder: all of it or none, and sparing the user's files.

The manifest leaves first and arrives last, so a folder that is half exchanged is never taken for a
build. What a kill leaves in the scratch folder tells `recover` how far the exchange had come.
"""

import contextlib
import itertools
import shutil
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path

from kitegen.errors import InputError, KitegenWarning
from kitegen.folder.manifest import (
    FILE_NAME,
    SCRATCH_PREFIX,
    Manifest,
    file_digest,
    read_manifest,
    scratch_folders,
)

# In the scratch folder. _WAITING is renamed to _ARRIVING once the last old file has left.
_WAITING, _ARRIVING, _DEPARTED = "new", "arriving", "old"


def install(staged: Path, manifest: Manifest, folder: Path) -> None:
    """Make `folder` hold the build in `staged`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    recover(folder)
    old = read_manifest(folder) if (folder / FILE_NAME).exists() else None
    owned = _files(old) if old else []
    new = _files(manifest)
    present = [file for file in {*owned, *new} if _exists(folder / file)]
    same = {file for file in present if _same(folder / file, staged / file)}
    foreign = sorted(set(present) - set(owned) - same)
    if foreign:
        raise InputError(
            f"{folder / foreign[0]} was not written by kitegen, and the build would overwrite it: "
            "move it, or build into another folder"
        )

    if same != {*present, *new}:
        same.discard(FILE_NAME)
    outgoing = sorted(set(present) - same, key=lambda file: (file != FILE_NAME, file))
    edited = set(old.edited_files(folder) if old else []) & set(outgoing)
    backups = {file: _backup_name(folder / file) for file in sorted(edited)}
    existed = folder.exists()
    try:
        _exchange(staged, folder, [file for file in new if file not in same], outgoing, backups)
    except OSError as error:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()
        error.filename = str(folder)  # A failed copy names its source, which is not at fault.
        raise
    for file, backup in backups.items():
        message = f"{folder / file} had been edited, and is kept as {backup.name}"
        warnings.warn(message, KitegenWarning, stacklevel=2)
    for file in outgoing:
        _remove_empty_parents(folder, file)


def recover(folder: Path) -> None:
    """Finish an exchange that was killed once the old files had left, and undo any other."""
    for scratch in scratch_folders(folder):
        is_committed = (scratch / _ARRIVING).is_dir()
        if is_committed or (scratch / _WAITING).is_dir():
            kept = scratch / (_ARRIVING if is_committed else _DEPARTED)
            files = [path for path in kept.rglob("*") if path.is_symlink() or not path.is_dir()]
            for path in sorted(files, key=lambda path: path == kept / FILE_NAME):
                if not _exists(target := folder / path.relative_to(kept)):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    path.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)


def _exchange(
    staged: Path, folder: Path, incoming: list[str], outgoing: list[str], backups: dict[str, Path]
) -> None:
    """Copy everything next to its place first, so that only renames remain, which can be undone."""
    folder.mkdir(parents=True, exist_ok=True)
    with _scratch_in(folder) as scratch:
        waiting, arrivals, departures = (scratch / x for x in (_WAITING, _ARRIVING, _DEPARTED))
        waiting.mkdir()
        for file in incoming:
            (waiting / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(staged / file, waiting / file)
        moves = [(folder / file, backups.get(file, departures / file)) for file in outgoing]
        moves.append((waiting, arrivals))
        moves += [(arrivals / file, folder / file) for file in incoming]
        begun = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                begun.append((source, target))
                source.rename(target)
        except BaseException:
            for source, target in reversed(begun):
                if _exists(target) and not _exists(source):
                    target.rename(source)
            raise


@contextlib.contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """A scratch folder. On Windows, files moved out of tempfile's stay private to their owner."""
    scratch = folder / f"{SCRATCH_PREFIX}{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _files(manifest: Manifest) -> list[str]:
    return [*manifest.files, *manifest.compiled_files, FILE_NAME]


def _exists(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _same(present: Path, staged: Path) -> bool:
    return staged.is_file() and file_digest(present) == file_digest(staged)


def _backup_name(path: Path) -> Path:
    names = (f"{path.name}.edited{number if number > 1 else ''}" for number in itertools.count(1))
    return next(path.with_name(name) for name in names if not _exists(path.with_name(name)))


def _remove_empty_parents(folder: Path, file: str) -> None:
    with contextlib.suppress(OSError):
        for parent in list(Path(file).parents)[:-1]:
            (folder / parent).rmdir()
