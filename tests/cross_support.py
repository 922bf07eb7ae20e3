"""What the tests of cross builds share."""

import functools
import shutil
import tempfile
from pathlib import Path

import kitegen as kg
from kitegen.targets.catalog import CROSS_TARGETS

from support import tool

_SCRATCH = tempfile.TemporaryDirectory(prefix="kitegen cross ")


def require(target):
    tool(CROSS_TARGETS[target].compiler)
    tool(CROSS_TARGETS[target].run[0])


@functools.cache
def cross_built(target, preset="paper"):
    """The folder of a standalone build. It is shared, so copy it before changing it."""
    require(target)
    folder = Path(_SCRATCH.name, target, preset)
    kg.build(preset, folder, target=target, backend="standalone")
    return folder


def copy_of(target, tmp_path, preset="paper"):
    return shutil.copytree(cross_built(target, preset), tmp_path / "copy")
