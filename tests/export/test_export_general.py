"""The FMU of a spec with further inputs, measurements and estimated states."""

import math

from fmpy.validation import validate_fmu
from fmu_support import Unit, export
from general_support import general_built, like_spec

import kitegen as kg
from kitegen.contract.status import WORD


def test_inputs_measurements_and_estimates_are_as_in_python(tmp_path):
    folder = general_built("three inputs")
    file = export(folder, tmp_path / "three.fmu")
    assert validate_fmu(file) == []
    unit, controller = Unit(file), kg.load(folder)
    assert (unit["flap"], unit["estimate.wind"]) == (2.0, 8.0)
    # The input keeps the name that a measurement has too.
    assert unit.variables["reel_speed"].causality == "output"
    names = {"tether_force": "tether_force", "reel_speed": "measurement.reel_speed"}
    names["height"] = "height"

    flight = like_spec("three inputs", {"duration": 6, "signals.tether_force.period": 0.1})
    for sample in range(len(flight.time)):
        angles = {x: flight[f"measured_{x}"][sample] for x in ("theta", "phi", "line_length")}
        read = {name: values[sample] for name, values in flight.measurements.items()}
        read = {name: value for name, value in read.items() if not math.isnan(value)}
        applied = {"applied_flap": 2.5} if sample >= 250 else {}
        out = controller.step(
            **angles, **read, applied_inputs={"flap": applied.get("applied_flap")}
        )
        unit.set(has_tether_force="tether_force" in read, has_applied_flap=bool(applied))
        given = {names[name]: value for name, value in read.items()}
        assert unit.step(0.02, **angles, **given, **applied) == out.steering
        assert unit["status"] | unit["more_status"] << WORD == out.status
        assert {name: unit[name] for name in out.inputs} == out.inputs
        for name in ("theta", "phi", "speed", "wind", "r"):
            assert unit[f"estimate.{name}"] == controller.states[name]
        if not applied:  # The simulator gave the same readings to the same C.
            assert out.inputs == {name: sent[sample] for name, sent in flight.inputs.items()}
    assert out.inputs["flap"] > 2.4
    planned = [unit[f"plan.inputs.depower[{stage}]"] for stage in range(30)]
    assert planned == list(controller.plan.inputs["depower"])
