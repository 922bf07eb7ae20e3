import shutil
import tempfile
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

import kitegen as kg

from cross_support import cross_built
from support import STRICT, PaperKite, contents, kitegen, run, spec_with, tool


class Unit:
    """An FMU under FMPy, with its variables by name."""

    def __init__(self, file, start_time=0.0, **values):
        description = fmpy.read_model_description(file)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmu = FMU2Slave(
            guid=description.guid,
            # A new folder each time: to unpack over a loaded library crashes the process.
            unzipDirectory=fmpy.extract(file, tempfile.mkdtemp(dir=file.parent)),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()
        self.start(start_time, **values)

    def start(self, start_time=0.0, **values):
        self.time = start_time
        self.fmu.setupExperiment(startTime=start_time)
        self.set(**values)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def step(self, duration=0.01, **inputs):
        self.set(**inputs)
        self.fmu.doStep(self.time, duration)
        self.time += duration
        return self["steering"]


def export(folder, file):
    kitegen("export", folder, "--fmu", file)
    return file


@pytest.fixture(scope="module")
def paper(built, tmp_path_factory):
    return export(built(), tmp_path_factory.mktemp("fmu") / "paper.fmu")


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
