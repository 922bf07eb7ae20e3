import importlib.util
import shutil
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from fmu_support import Unit, export

import kitegen as kg
from kitegen.contract.outputs import FIELDS
from kitegen.contract.status import WORD
from kitegen.export.fmu import platform_folder
from kitegen.export.variables import variables_of
from kitegen.spec import load_problem

from cross_support import cross_built
from support import LICENCES, STRICT, PaperKite, contents, kitegen, run, spec_with, tool


@pytest.fixture(scope="module")
def paper(built, tmp_path_factory):
    return export(built(), tmp_path_factory.mktemp("fmu") / "paper.fmu")


@pytest.fixture(scope="module")
def pumping(built, tmp_path_factory):
    return export(built("pumping"), tmp_path_factory.mktemp("fmu") / "pumping.fmu")


def fly_both(unit, controller, steps, has_heading=False):
    """Each flies a kite of its own, and they have to agree on every bit."""
    ours, theirs = (PaperKite((0.5, 0.1), 1.0, gain=1.2, alpha_L=0.25) for _ in range(2))
    for _ in range(steps):
        out = controller.step(ours.theta, ours.phi, 90, ours.heading if has_heading else None)
        angles = {"theta": theirs.theta, "phi": theirs.phi, "heading": theirs.heading}
        steering = unit.step(**angles, line_length=90, has_heading=has_heading)
        assert (steering, unit["status"], unit["ok"]) == (out.steering, out.status, out.ok)
        ours.advance(out.steering)
        theirs.advance(steering)
    assert {
        name: unit[f"estimate.{name}"] for name in controller.parameters
    } == controller.parameters


def test_fmpy_validates_it_and_flies_it_as_python_does(built, backend, tmp_path):
    file = export(built("paper", backend), tmp_path / "it's a kite.fmu")
    assert validate_fmu(file) == []
    controller = kg.load(built("paper", backend))
    fly_both(Unit(file), controller, 2500)
    assert controller.parameters["gain"] > 1.05
    if backend == "acados":
        archive, folder = zipfile.ZipFile(file), built("paper", backend)
        for library, words in LICENCES.items():
            text = archive.read(f"documentation/licenses/{library}.txt")
            assert words in text and len(text) > 1000
            assert text == (folder / f"acados/licenses/{library}.txt").read_bytes()


def test_parameters_adaptation_and_a_heading_can_be_set(built, paper):
    controller, chosen = kg.load(built()), {"adapt": False, "gain": 1.1, "delay": 0.6}
    unit = Unit(paper, start_time=1e4, **chosen)
    assert unit["estimate.delay"] == 0.6
    controller.reset(**chosen)
    fly_both(unit, controller, 2000, has_heading=True)
    assert unit["estimate.gain"] == 1.1

    unit.set(alpha_L=0.25)
    controller.set_parameters(alpha_L=0.25)
    fly_both(unit, controller, 50, has_heading=True)

    unit.fmu.reset()
    unit.start()
    fly_both(unit, kg.load(built()), 50)


@pytest.mark.parametrize("duration", [0.001, 0.004, 0.05])
def test_it_samples_at_its_own_rate_whatever_the_importers(built, paper, duration):
    unit, controller = Unit(paper, has_heading=True, heading=1.0), kg.load(built())
    for _ in range(round(0.2 / duration)):
        steering = unit.step(duration, theta=0.5, phi=0.1)
    assert steering == [controller.step(0.5, 0.1, 90, 1.0) for _ in range(20)][-1].steering


def test_misuse_is_refused_with_a_reason(paper, capfd):
    with pytest.raises(FMICallException):
        Unit(paper, delay=-1.0)
    unit = Unit(paper)
    for misuse in (
        lambda: unit.set(steering=1.0),
        lambda: unit.set(adapt=False),
        lambda: unit.fmu.getReal([999]),
        lambda: unit.fmu.doStep(5.0, 0.01),
    ):
        with pytest.raises(FMICallException):
            misuse()
    assert "outside its bounds" in capfd.readouterr().out
    assert np.isfinite(unit.step(theta=np.nan))
    assert not unit["ok"]


@pytest.mark.parametrize(
    ("flags", "prefix"), [([], "paper_"), ([f"-I{Path(fmpy.__file__).parent / 'c-code'}"], "")]
)
def test_its_sources_compile_alone_and_against_the_standards_headers(
    paper, tmp_path, flags, prefix
):
    listed = fmpy.read_model_description(paper).buildConfigurations[0].sourceFileSets[0].sourceFiles
    sources = Path(fmpy.extract(paper, tmp_path), "sources")
    link = ["-shared", "-fPIC", "-Wl,--no-undefined", "-lm", "-o", "unit.so"]
    run(tool("gcc"), *STRICT, *flags, *listed, *link, cwd=sources)
    assert run("nm", "-D", sources / "unit.so").count(f" T {prefix}fmi2") == 34


def test_a_cross_build_exports_in_its_own_precision(tmp_path):
    folder = cross_built("cortex-m4f")
    fly_both(Unit(export(folder, tmp_path / "m4.fmu")), kg.load(folder), 100)


def test_a_specs_names_and_text_survive(tmp_path):
    changes = {'"alpha_L"': '"heading"', 'unit="rad/s"': r'unit="<a & \"µ\">\x01"'}
    kg.build(spec_with(tmp_path, changes), tmp_path / "out", backend="standalone")
    file = export(tmp_path / "out", tmp_path / "odd.fmu")
    assert validate_fmu(file) == []
    unit = Unit(file, **{"parameter.heading": 0.2})
    assert unit["estimate.heading"] == 0.2
    assert unit.variables["parameter.heading"].unit == '<a & "µ">'


def test_the_same_build_gives_the_same_bytes_and_a_failure_loses_nothing(built, paper, tmp_path):
    folder = shutil.copytree(built(), tmp_path / "copy")
    file = export(folder, tmp_path / "again.fmu")
    assert file.read_bytes() == paper.read_bytes()
    assert "sources/main.c" not in zipfile.ZipFile(file).namelist()

    (folder / "paper.c").write_text("broken")
    before = contents(tmp_path)
    assert "paper.c" in kitegen("export", folder, "--fmu", file, status=2).stderr
    refusal = kitegen("export", folder, "--fmu", folder / "manifest.json", status=2)
    assert "part of the build" in refusal.stderr
    assert contents(tmp_path) == before


def test_a_unit_that_plans_the_steering_is_valid_and_steers_as_the_library(built, tmp_path):
    file = export(built("autopilot"), tmp_path / "autopilot.fmu")
    assert not validate_fmu(str(file))
    unit, controller = Unit(file, trim=-0.1, lag=0.05), kg.load(built("autopilot"))
    controller.reset(trim=-0.1, lag=0.05)
    fly_both(unit, controller, 600)


def test_it_does_not_compute_past_the_stop_time(paper, capfd):
    unit = Unit(paper, start_time=2.0, stop_time=2.03)
    for _ in range(3):
        unit.step()
    with pytest.raises(FMICallException):
        unit.step()
    assert "stop time" in capfd.readouterr().out
    unit.fmu.reset()
    unit.start()
    unit.step(3.0)


def test_setting_a_parameter_in_flight_keeps_the_fits_going(built, paper):
    unit, posted, restarted = Unit(paper), kg.load(built()), kg.load(built())
    kite = PaperKite((0.5, 0.1), 1.0, gain=1.2, alpha_L=0.25)
    for sample in range(1400):
        if sample == 1200:  # Shortly before the second fit is due.
            learnt = unit["estimate.gain"]
            unit.set(alpha_G=0.031)
            posted.post_parameters(alpha_G=0.031)
            restarted.set_parameters(alpha_G=0.031)
        steering = unit.step(theta=kite.theta, phi=kite.phi, line_length=90)
        assert steering == posted.step(kite.theta, kite.phi, 90).steering
        restarted.step(kite.theta, kite.phi, 90)
        kite.advance(steering)
    assert learnt > 1.05 and unit["estimate.gain"] != learnt == restarted.parameters["gain"]
    for refused in (np.nan, -1.0):
        with pytest.raises(FMICallException):
            unit.step(delay=refused)


def test_orders_signals_the_winch_and_the_plan_are_as_in_python(built, pumping, capfd):
    assert validate_fmu(pumping) == []
    unit, controller = Unit(pumping), kg.load(built("pumping"))
    kite, seen = PaperKite.on_path(controller), set()
    orders = {1500: "park", 2000: "figure", 2300: "pump"}
    for sample in range(2400):
        length, force = min(120 + sample / 50, 130), None if sample % 7 == 6 else 500.0
        if order := orders.get(sample):
            controller.set_mode(order)
        if sample == 700:
            controller.set_parameters(max_force=1500.0)
            unit.set(max_force=1500.0)
        out = controller.step(kite.theta, kite.phi, length, tether_force=force)
        unit.set(tether_force=force or 0, has_tether_force=force is not None)
        unit.set(mode_order=kg.FlightMode(order).number if order else 0)
        steering = unit.step(theta=kite.theta, phi=kite.phi, line_length=length)
        found = steering, unit["mode"], unit["reel_speed"], unit["depower"]
        assert found == (out.steering, out.mode.number, out.reel_speed, out.depower)
        if out.mode not in seen:
            seen.add(out.mode)
            plan = controller.plan
            assert unit["has_plan"] == (len(plan.commands) > 0)
            for k, command in enumerate(plan.commands):
                assert unit[f"plan.commands[{k}]"] == command
            for k, state in enumerate(plan.states):
                assert [unit[f"plan.states.{x}[{k}]"] for x in ("theta", "phi")] == list(state)
        kite.advance(steering)
    assert seen >= {"acquiring", "figure", "retract", "park", "dive"}
    with pytest.raises(FMICallException):
        unit.step(mode_order=kg.FlightMode.DIVE.number)
    assert "mode_order" in capfd.readouterr().out


def test_an_input_holds_the_winch_as_in_python(built, pumping):
    unit, controller = Unit(pumping), kg.load(built("pumping"))
    added = ["more_status", "winch_enabled", "saved_state", "restore_from", "restore_elapsed"]
    assert list(unit.variables)[-5:] == added and unit["winch_enabled"]
    kite, length, speeds = PaperKite.on_path(controller), 100.0, []
    for sample in range(900):
        if sample in (300, 600):
            controller.set_winch(sample == 600)
            unit.set(winch_enabled=sample == 600)
        force = 500.0 + sample % 7
        out = controller.step(kite.theta, kite.phi, length, tether_force=force)
        kite.advance(
            unit.step(theta=kite.theta, phi=kite.phi, line_length=length, tether_force=force)
        )
        assert (unit["reel_speed"], unit["more_status"]) == (out.reel_speed, out.status >> WORD)
        assert bool(out.status & kg.Status.WINCH_HELD) == (300 <= sample < 600)
        length += 0.01 * out.reel_speed
        speeds.append(out.reel_speed)
    assert speeds[299] > 0 and speeds[599] == 0 and speeds[-1] > 0

    unit.set(winch_enabled=False)
    unit.fmu.reset()
    assert unit["winch_enabled"]


def test_only_a_build_that_can_hold_its_winch_has_the_input():
    for preset, calls in (("pumping", ["set_mode"]), ("autopilot", ["set_mode", "set_winch"])):
        names = [variable.name for variable in variables_of(load_problem(preset), calls, ())]
        assert names[-1] == "mode_order"


def test_released_names_and_references_stay(tmp_path):
    released = """theta phi line_length heading has_heading applied_steering has_applied_steering
        steering heading_command rate_limit heading_used predicted_theta predicted_phi status ok
        adapt mode estimate.mode alpha_G estimate.alpha_G gain estimate.gain delay estimate.delay"""
    problem = load_problem(spec_with(tmp_path, {'"alpha_L"': '"mode"'}))
    fields = [field.name for field in FIELDS if not field.feature]
    assert [
        variable.name for variable in variables_of(problem, (), fields[:-2])
    ] == released.split()
    today = [variable.name for variable in variables_of(problem, ("set_mode", "get_plan"), fields)]
    assert today[:27] == [*released.split(), "mode_order", "output.mode", "has_plan"]


@pytest.mark.parametrize(
    ("system", "machine", "is_64_bit", "folder"),
    [
        ("linux", "x86_64", True, "linux64"),
        ("linux", "i686", False, "linux32"),
        ("win32", "AMD64", True, "win64"),
        ("darwin", "x86_64", True, "darwin64"),
        ("darwin", "arm64", True, "aarch64-darwin"),
        ("linux", "aarch64", True, "aarch64-linux"),
        ("linux", "armv7l", False, "aarch32-linux"),
        ("win32", "ARM64", True, "aarch64-windows"),
    ],
)
def test_a_binary_is_filed_under_its_processor(system, machine, is_64_bit, folder):
    assert platform_folder(system, machine, is_64_bit) == folder


def test_on_arm_the_binary_is_also_where_fmpy_looks(built, tmp_path, monkeypatch):
    """FMPy is imported afresh, as on Arm. The binary is this machine's, under Arm's names."""
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    on_arm = importlib.util.module_from_spec(fmpy.__spec__)
    fmpy.__spec__.loader.exec_module(on_arm)
    monkeypatch.undo()
    monkeypatch.setattr("kitegen.export.fmu.PLATFORM", on_arm.platform_tuple)
    kitegen("export", built(), "--fmu", tmp_path / "arm.fmu")
    with zipfile.ZipFile(tmp_path / "arm.fmu") as unit:
        first, second = (
            unit.read(f"binaries/{place}/paper{on_arm.sharedLibraryExtension}")
            for place in (on_arm.platform, on_arm.platform_tuple)
        )
    assert first == second and on_arm.architecture == "aarch64"
