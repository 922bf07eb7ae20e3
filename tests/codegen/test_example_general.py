"""The example programs of specs in the general language, which fly the spec's own equations."""

import numpy as np
import pytest
from general_support import general_built, general_spec

import kitegen as kg

from cross_support import require
from support import STRICT, run, tool


def track_of(lines):
    return dict(zip(lines[0].split(","), np.loadtxt(lines[1:], delimiter=",").T, strict=True))


def test_the_hosts_example_sends_each_input_and_feeds_each_measurement(tmp_path):
    folder = general_built("three inputs")
    run(tool("gcc"), *STRICT, "-c", folder / "main.c", cwd=tmp_path)
    run(tool("gcc"), "main.o", *folder.glob("*.so"), f"-Wl,-rpath,{folder}", "-lm", cwd=tmp_path)
    printed = run("sh", "-c", "./a.out 2>&1", cwd=tmp_path)
    assert "status" not in printed
    track = track_of(printed.splitlines())
    assert np.ptp(track["phi_rad"]) > 0.4 and set(track["flap_command"]) == {2}
    assert track["height"] == pytest.approx(track["true_r"] * np.sin(track["theta_rad"]), abs=0.6)
    reeled = np.cumsum(track["reel_speed_command"][1:] + track["reel_speed_command"][:-1]) / 4
    assert np.abs(track["true_r"][1:] - 200 - reeled).max() < np.ptp(reeled) / 5
    assert 1000 < track["tether_force"].mean() < 6000


def test_the_example_firmware_flies_a_circle_on_time(tmp_path):
    require("cortex-m4f")
    kg.build(general_spec("circle"), tmp_path, target="cortex-m4f", backend="standalone")
    make = tool("make"), "--silent", "run"
    *lines, last = run(*make, cwd=tmp_path / "firmware", timeout=100).splitlines()
    assert last == "# 3000 steps, 0 with a fault, 0 late"
    track = track_of(lines)
    radius = np.hypot((track["theta_rad"] - 0.55) / 0.2, track["phi_rad"] / 0.23)
    assert radius[20:] == pytest.approx(1, abs=0.1) and np.ptp(track["phi_rad"]) > 0.4
