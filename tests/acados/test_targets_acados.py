"""A user's own acados, on the host and off it."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kitegen as kg
from kitegen.acados import installation
from kitegen.acados.choice import AARCH64_COMMAND

from cross_support import require
from support import ROOT, kitegen, kitegen_json, spec_with, unavailable


@pytest.fixture(scope="session")
def aarch64_acados(request, tmp_path_factory):
    """What the documented command fetches. It is kept from one run to the next."""
    require("aarch64-linux")
    kept = request.config.cache.mkdir("acados") / "acados-aarch64"
    if not kept.is_dir():
        scratch = tmp_path_factory.mktemp("wheel")
        command = [sys.executable, "-m", *shlex.split(AARCH64_COMMAND)]
        if subprocess.run(command, cwd=scratch, capture_output=True).returncode != 0:
            unavailable("the aarch64 wheel of acados could not be fetched")
        draft = Path(shutil.move(scratch / kept.name, kept.with_name(f"draft-{os.getpid()}")))
        if not kept.is_dir():  # Another worker may have been quicker.
            draft.rename(kept)
    return kept


@pytest.fixture
def own(built, tmp_path):
    """The bundled acados, as a user's own source tree."""
    built("paper", "acados")
    return shutil.copytree(installation.bundled().root, tmp_path / "my acados")


def test_acados_verifies_on_aarch64_and_loads_here(aarch64_acados, tmp_path):
    """Emulated solves are dear, so the same flights and checks are sampled more coarsely."""
    spec = spec_with(tmp_path, {"sample_time=0.01": "sample_time=0.05", "horizon=30": "horizon=8"})
    cross, host = tmp_path / "cross", tmp_path / "host"
    arguments = ("--target", "aarch64-linux", "--acados-dir", aarch64_acados, "-o", cross)
    assert kitegen_json("build", spec, *arguments)["backend"] == "acados"
    assert kitegen_json("verify", cross)["instructions"]["median"] > 100_000
    assert len(list(cross.glob("acados/licenses/*.txt"))) == len(list(cross.glob("acados/lib/*")))
    kg.build(spec, host, backend="acados")
    assert kg.load(cross).step(0.5, 0.1, 90, 1) == kg.load(host).step(0.5, 0.1, 90, 1)
    assert AARCH64_COMMAND in " ".join((ROOT / "docs/targets.md").read_text().split())


def test_the_environment_selects_an_acados_and_the_option_overrules_it(own, tmp_path):
    (own / "include" / "mine.h").touch()
    kitegen("build", "paper", "-o", tmp_path / "out", env={"ACADOS_SOURCE_DIR": str(own)})
    assert (tmp_path / "out/acados/include/mine.h").exists()
    assert kg.load(tmp_path / "out").step(0.5, 0.1, 90, 1).ok

    arguments = ("build", "paper", "-o", tmp_path / "out")
    environment = {"ACADOS_SOURCE_DIR": str(tmp_path)}
    assert "ACADOS_SOURCE_DIR names" in kitegen(*arguments, status=2, env=environment).stderr
    kitegen(*arguments, "--acados-dir", own, env=environment)


def test_acados_for_another_processor_is_refused_with_the_choices(own, tmp_path):
    require("cortex-m7")
    for extra in (("--backend", "acados"), ("--acados-dir", own)):
        arguments = ("paper", "--target", "cortex-m7", *extra, "-o", tmp_path / "out")
        message = kitegen("build", *arguments, status=2).stderr
        assert all(choice in message for choice in ("standalone", "--acados-dir", "aarch64-linux"))


def test_versioned_libraries_are_taken_once_in_linking_order(tmp_path):
    (tmp_path / "lib").mkdir()
    sonames = {"libblasfeo.so.0.1.4": "libblasfeo.so.0", "libhpipm.so": "", "libacados.so": ""}
    for file, soname in sonames.items():
        (tmp_path / "lib" / file).write_bytes(f"\0{soname or file}\0".encode())
    for link in ("libblasfeo.so", "libblasfeo.so.0"):
        (tmp_path / "lib" / link).symlink_to("libblasfeo.so.0.1.4")
    (tmp_path / "lib" / "link_libs.json").touch()
    found = [path.name for path in installation.Installation(tmp_path, tmp_path).libraries]
    assert found == ["libacados.so", "libhpipm.so", "libblasfeo.so.0"]
