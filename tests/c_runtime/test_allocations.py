"""Between init and free nothing allocates, even when a solve fails."""

import platform
from pathlib import Path

import pytest

from kitegen.codegen.prefix import prefixed
from kitegen.contract.status import Status

from support import run, tool, unavailable

PROGRAM = Path(__file__).with_suffix(".c")


@pytest.mark.parametrize("preset", ["paper", "autopilot"])
def test_only_init_allocates(built, backend, preset, tmp_path):
    if platform.libc_ver()[0] != "glibc":
        unavailable("allocations are counted through glibc")
    folder = built(preset, backend)
    (tmp_path / "count.c").write_text(prefixed(PROGRAM.read_text(), preset))
    link = [folder / f"lib{preset}.so", "-lm", "-Xlinker", f"-rpath={folder}"]
    run(tool("gcc"), "-I", folder, "count.c", *link, "-o", "count", cwd=tmp_path)

    *printed, counts = run(tmp_path / "count").splitlines()
    in_init, afterwards, failed_solves, step_statuses = map(int, counts.split())
    assert (in_init > 0) == (backend == "acados")  # So the count does see into its libraries.
    assert failed_solves >= 2
    assert step_statuses & Status.MEASUREMENT_LOST
    assert (afterwards, printed) == (0, [])
