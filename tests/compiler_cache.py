"""Sends the tests' compilers through ccache, where that is installed.

Building, verifying, simulating and exporting each compile a controller's sources, and many tests
use the same controller. The cache is in pytest's own, so `--cache-clear` empties it.
"""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from kitegen.targets.catalog import CROSS_TARGETS

COMPILERS = {"cc", "gcc", "clang", *(target.compiler for target in CROSS_TARGETS.values())}
# Compiling at -O1 takes half the time. The tests whose ids start so keep kitegen's own -O3.
HASTE = "KITEGEN_TEST_HASTE"
HOST_COMPILER = "KITEGEN_TEST_CC"  # The path of the one that heeds it.
AS_SHIPPED = (
    "test_autopilot_desk.py::test_a_folder_builds_again",
    "test_bench.py::test_bench_reports",
    "test_build_folder.py",
    "test_generated_c.py",
    "test_targets.py::test_a_cross_build_loads_on_the_host",
    "test_users_projects.py",
    "test_verify.py::test_presets_verify",
)
# The tests whose names hold one of these compile without the cache.
AFRESH = ("same_bytes", "same_archive")


def pytest_configure(config):
    ccache = shutil.which("ccache")
    is_worker = hasattr(config, "workerinput")  # Those inherit the environment.
    if ccache is None or is_worker or not hasattr(config, "cache"):
        return
    links = tempfile.TemporaryDirectory(prefix="kitegen-ccache-")
    config.add_cleanup(links.cleanup)
    for compiler in filter(shutil.which, COMPILERS):
        Path(links.name, compiler).symlink_to(ccache)
    if real := shutil.which("cc"):  # The one that kitegen picks for the host.
        wrapper = Path(links.name, "cc")
        wrapper.unlink()
        wrapper.write_text(f'#!/bin/sh\nexec "{ccache}" "{real}" "$@" ${HASTE}\n')
        wrapper.chmod(0o755)
        os.environ[HOST_COMPILER] = str(wrapper)
    os.environ[HASTE] = "-O1"
    os.environ.update(
        PATH=links.name + os.pathsep + os.environ["PATH"],
        CCACHE_DIR=str(config.cache.mkdir("ccache")),
        CCACHE_CONFIGPATH=os.devnull,
        CCACHE_DEPEND="1",
        CCACHE_MAXSIZE="500M",
        # Every header is new, and is still judged by its content.
        CCACHE_SLOPPINESS="include_file_mtime,include_file_ctime",
    )


@pytest.fixture(autouse=True)
def compile_as_shipped_where_that_is_tested(request, monkeypatch):
    if f"{request.path.name}::{request.node.name}".startswith(AS_SHIPPED):
        monkeypatch.setenv(HASTE, "")


@pytest.fixture(autouse=True)
def compile_afresh_to_compare_bytes(request, monkeypatch):
    """A test that two builds give the same bytes could not fail if the second came from a cache."""
    if any(words in request.node.name for words in AFRESH):
        monkeypatch.setenv("CCACHE_DISABLE", "1")
