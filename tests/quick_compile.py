"""Compiles the tests' many near-identical controllers in a third of the time.

Most of the time for forty small files goes into starting the compiler and reading the headers.
So a controller is compiled file by file, as a user's is, unless the run has done that for one with
the very same blocks, which has shown that each stands by itself. Then it is compiled as one file.
The presets' builds are left alone, as are the tests that compiler_cache.py lists in AS_SHIPPED.
"""

import contextlib
import hashlib
import os
from pathlib import Path

from compiler_cache import HASTE, HOST_COMPILER
from msgspec.structs import replace
from shared_store import once

from kitegen.codegen.recipe import Recipe
from kitegen.targets import host

_compile_objects = host.compile_objects
_MODEL = "_model.c"


def compile_quickly():
    host.compile_objects = _compile_quickly


def _compile_quickly(compiler, folder, recipe, scratch, extra=()):
    is_ours = compiler[0] == os.environ.get(HOST_COMPILER)
    is_repeat = is_ours and _is_repeat(compiler, folder)
    if is_ours and os.environ.get(HASTE):
        with contextlib.suppress(host.CompileError):  # The error has to be the one that users get.
            return _objects([*compiler, "-pipe"], folder, recipe, scratch, extra, is_repeat)
    return _compile_objects(compiler, folder, recipe, scratch, extra)


def _is_repeat(compiler, folder):
    """Whether these blocks came before, with another model or other flags. Else ccache has them."""
    texts = {path.name: path.read_bytes() for path in sorted(folder.glob("*.[ch]"))}
    names = [file.removesuffix(_MODEL) for file in texts if file.endswith(_MODEL)]
    if not names:
        return False
    name = min(names, key=len)
    printed = {"main.c", *(name + end for end in (_MODEL, "_model.h", "_constants.h", ".h"))}
    blocks = b"".join(text for file, text in texts.items() if file not in printed)
    blocks = blocks.replace(f"{name}_".encode(), b"").replace(f"{name.upper()}_".encode(), b"")
    exact = _digest(b"".join(texts.values())), list(compiler), os.environ.get(HASTE)
    return once(("compiled", _digest(blocks)), lambda: exact) != exact


def _digest(text):
    return hashlib.sha256(text).digest()


def _objects(compiler, folder, recipe, scratch, extra, as_one):
    def compiled(flags, place, recipe, extra=()):
        objects = scratch / str(len(list(scratch.iterdir())))
        objects.mkdir()
        return _compile_objects([*compiler, *flags], place, recipe, objects, extra)

    inside = [source for source in extra if not Path(source).is_absolute()]
    if as_one and recipe.sources:
        # The model's file comes first, so that it too has to stand by itself.
        *included, last = sorted(
            recipe.sources, key=lambda file: (not file.endswith(_MODEL), len(file))
        )
        flags = [word for source in included for word in ("-include", source)]
        objects = compiled(flags, folder, replace(recipe, sources=(last,), foreign_sources=()))
        recipe = replace(recipe, sources=())
    else:
        objects = []
    # With a list of the headers, ccache need not run the preprocessor to learn of them.
    objects += compiled(["-MD"], folder, recipe, inside)

    # ccache finds the simulator's sources again only if their temporary folder goes unnamed.
    outside = [Path(source) for source in extra if source not in inside]
    includes = tuple(str(folder.absolute() / path) for path in recipe.include_folders)
    for place in sorted({source.parent for source in outside}):
        names = [source.name for source in outside if source.parent == place]
        flags = ["-iquote", str(folder.absolute())]
        objects += compiled(flags, place, Recipe(include_folders=includes), names)
    return objects
