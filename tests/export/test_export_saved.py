"""An FMU's saved states: the controller's small one, and FMI's own whole copy."""

import fmpy
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from fmu_support import Unit, export

import kitegen as kg


@pytest.fixture(scope="module")
def file(built, tmp_path_factory):
    return export(built("pumping"), tmp_path_factory.mktemp("saved") / "pumping.fmu")


def readings(first, last):
    for k in range(first, last):
        angles = {"theta": 0.5 + 1e-3 * k, "phi": 2e-3 * k}
        yield angles | {"line_length": 90.0, "tether_force": 400.0 + k}


def test_a_unit_saves_and_restores_as_the_library_does(built, file, capfd):
    assert validate_fmu(str(file)) == []
    unit, controller = Unit(file), kg.load(built("pumping"))
    for reading in readings(0, 50):
        unit.step(**reading), controller.step(**reading)
    text = unit["saved_state"].decode()
    assert bytes.fromhex(text) == controller.save()

    controller.restore(controller.save(), 0.11)
    started = Unit(file, restore_from=text.upper(), restore_elapsed=0.11)
    unit.set(restore_from=text, restore_elapsed=0.11)
    for reading in readings(60, 80):
        steering = controller.step(**reading).steering
        assert started.step(**reading) == unit.step(**reading, restore_from=text) == steering

    with pytest.raises(FMICallException):
        unit.set(restore_from="no digits")
    with pytest.raises(FMICallException):
        unit.step(restore_from=text[:-2])
    assert "cut short" in capfd.readouterr().out


def test_an_importer_rolls_a_unit_back_exactly(file):
    offered = fmpy.read_model_description(file).coSimulation
    assert offered.canGetAndSetFMUstate and offered.canSerializeFMUstate
    unit, other = Unit(file), Unit(file)
    for reading in readings(0, 50):
        unit.step(**reading)
    snapshot, other.time = unit.fmu.getFMUstate(), unit.time
    first = [unit.step(**reading) for reading in readings(50, 70)]

    data = unit.fmu.serializeFMUstate(snapshot)
    unit.fmu.freeFMUstate(snapshot)
    for spoilt in (data[:-1], data[:900] + bytes([data[900] ^ 1]) + data[901:]):
        with pytest.raises(FMICallException):
            other.fmu.deSerializeFMUstate(spoilt)
    other.fmu.setFMUstate(other.fmu.deSerializeFMUstate(data))
    assert [other.step(**reading) for reading in readings(50, 70)] == first
