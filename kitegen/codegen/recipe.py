"""Generated files, and how to make a library of them."""

from dataclasses import dataclass

from msgspec import Struct

from kitegen.codegen.budget import WorstStep


class Recipe(Struct, frozen=True):
    """Paths are relative to the build folder, with forward slashes."""

    sources: tuple[str, ...] = ()
    foreign_sources: tuple[str, ...] = ()  # Not ours, so not held to our warnings.
    include_folders: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ()
    native: bool = False


@dataclass(frozen=True)
class Generated:
    files: dict[str, bytes]
    recipe: Recipe
    worst_step: WorstStep | None = None
    build_id: int | None = None
