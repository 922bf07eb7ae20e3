"""Sends the tests' compilers through ccache, where that is installed.

Building, verifying, simulating and exporting each compile a controller's sources, and many tests
use the same controller. The cache is in pytest's own, so `--cache-clear` empties it.
"""

import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from kitegen.targets.catalog import CROSS_TARGETS

COMPILERS = {"cc", "gcc", "clang", *(target.compiler for target in CROSS_TARGETS.values())}


def pytest_configure(config):
    ccache = shutil.which("ccache")
    is_worker = hasattr(config, "workerinput")  # Those inherit the environment.
    if ccache is None or is_worker or not hasattr(config, "cache"):
        return
    links = tempfile.TemporaryDirectory(prefix="kitegen-ccache-")
    config.add_cleanup(links.cleanup)
    for compiler in filter(shutil.which, COMPILERS):
        Path(links.name, compiler).symlink_to(ccache)
    os.environ.update(
        PATH=links.name + os.pathsep + os.environ["PATH"],
        CCACHE_DIR=str(config.cache.mkdir("ccache")),
        CCACHE_CONFIGPATH=os.devnull,
        CCACHE_MAXSIZE="500M",
        # Key on the preprocessor's output. The direct mode misses a header that hides another.
        CCACHE_NODIRECT="1",
    )


@pytest.fixture(autouse=True)
def compile_afresh_to_compare_bytes(request, monkeypatch):
    """A test that two builds give the same bytes could not fail if the second came from a cache."""
    if re.search("same_(bytes|archive)", request.node.name):
        monkeypatch.setenv("CCACHE_DISABLE", "1")
