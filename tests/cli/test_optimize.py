"""kitegen optimize, and what a build does with a path that it has searched."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from path_support import STRONGEST, also, spec_of

import kitegen as kg
from kitegen.compiler import prepare
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import contents, kitegen, kitegen_json, run


@pytest.fixture(scope="module")
def strongest(tmp_path_factory):
    """A spec, its build folder, and what the build has printed."""
    folder = tmp_path_factory.mktemp("strongest")
    spec = spec_of(folder, STRONGEST)
    printed = kitegen_json("build", spec, "--backend", "standalone", "-o", folder / "out")
    return spec, folder / "out", printed


def searches(spec, folder):
    """Whether a build begins a search. That is interrupted at its first iteration."""

    def interrupt(_):
        raise KeyboardInterrupt

    try:
        prepare(spec, folder, "standalone", None, None, None, None, interrupt)
    except KeyboardInterrupt:
        return True
    return False


def test_it_shows_the_path_that_a_build_stores(strongest, tmp_path):
    spec, folder, built = strongest
    (path,) = kitegen_json("optimize", spec, "--plot", tmp_path / "path.svg")["paths"]
    assert (path["period"], path["objective"]) == pytest.approx((18.9, 366.4e3), rel=2e-3)
    assert built["paths"] == [{key: value for key, value in path.items() if key != "ranges"}]
    height = next(each for each in path["ranges"] if each["name"] == "height")
    assert (height["least"], height["lower"]) == pytest.approx((100.8, 100), abs=0.1)
    assert "height" in (tmp_path / "path.svg").read_text()
    assert kitegen_json("optimize", folder)["paths"] == [path]
    assert "-10 to 10" in kitegen("optimize", folder).stdout


def test_it_refuses_what_it_cannot_show(strongest):
    assert "kg.OptimalPath" in kitegen("optimize", "autopilot", status=2).stderr
    assert ".png" in kitegen("optimize", strongest[0], "--plot", "path.txt", status=2).stderr


def test_another_process_finds_the_same_path_to_the_bit(strongest):
    code = "import sys, kitegen.spec as s; print(s.load_problem(sys.argv[1]).paths[0].origin)"
    settings = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED"), "2")
    origin = run(sys.executable, "-c", code, strongest[0], env=os.environ | settings)
    assert origin.strip() == kg.load_reference(strongest[1]).problem.paths[0].origin


def test_a_rebuild_searches_only_if_the_path_could_differ(strongest, tmp_path):
    spec, folder, _ = strongest
    assert not searches(folder, None)
    assert not searches(spec, folder)
    again = prepare(spec, folder, "standalone", None, None, None, None).problem
    assert again == kg.load_reference(folder).problem
    tuned = {"horizon=30": "horizon=20", "noise=2e3": "noise=1e3"}
    assert not searches(spec_of(tmp_path, STRONGEST, tuned), folder)
    for change in ({"100.0": "101.0"}, {'"glide", 6.0': '"glide", 6.1'}, {"=20.0": "=19.0"}):
        assert searches(spec_of(tmp_path, STRONGEST, change), folder)


def test_a_path_that_was_edited_is_not_taken_again(strongest, tmp_path):
    manifest = json.loads((strongest[1] / "manifest.json").read_text())
    manifest["problem"]["paths"][0]["steerings"][3] += 1
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert searches(strongest[0], tmp_path)


def test_a_search_that_fails_builds_nothing(strongest, tmp_path):
    spec = spec_of(tmp_path, STRONGEST, also("kg.at_least(force, 5e5)"))
    folder = shutil.copytree(strongest[1], tmp_path / "out")
    assert "no periodic flight" in kitegen_json("build", spec, "-o", folder, status=2)["error"]
    assert contents(folder) == contents(strongest[1])


def test_the_towing_kite_pulls_364_kn_on_it(strongest):
    flight = Simulator(strongest[1]).fly(changed(load_scenario("towing"), {"duration": 150}))
    crossings = np.flatnonzero(np.diff(np.sign(flight["phi"])) > 0)
    assert flight["tension"][crossings[2] : crossings[-1]].mean() > 364e3
    assert flight.figures.lowest_height > 99
