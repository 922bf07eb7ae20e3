"""kitegen replay of a controller with measurements, estimated states and further inputs."""

import numpy as np
import pytest
from general_logs import HEAVY, TOWING, heavy_log, heavy_wind, spec, towing_log
from log_support import saved

import kitegen as kg
from kitegen.errors import KitegenWarning
from kitegen.logs.reader import read_log
from kitegen.replay import run

from support import kitegen, kitegen_json

TRUE = {
    '"turn_gain", 0.09': f'"turn_gain", {HEAVY["turn_gain"]}',
    '"sag", 0.3': f'"sag", {HEAVY["sag"]}',
    '"mass", 25.0': f'"mass", {HEAVY["mass"]}',
    '"max_force", 6000.0': '"max_force", 3e4',
    "1.0 * depower": f"{HEAVY['unloading']} * depower",
    "delay=0.3,": f"delay={HEAVY['delay']}, trim={HEAVY['trim']},",
    "path = kg": 'model.measurement("nose", gamma, noise=0.05, wraps=True, unit="rad")\npath = kg',
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heavy")
    kg.build(spec(folder, "three_inputs", TRUE), folder / "out", backend="standalone")
    return folder / "out"


@pytest.fixture
def table():
    return heavy_log(with_nose=True)[:2000]


def test_the_measurements_are_foretold_and_the_wind_is_found(folder, tmp_path, table):
    """Within the delay, only the coming reel speed is unknown. Its 0.2 m/s are 6 % of the force."""
    found = kitegen_json("replay", folder, saved(tmp_path, table), "--ahead", 0.4)
    force, nose = found["measurements"].values()
    assert force["r_squared"] > 0.97 and force["rms"] < 0.6 * force["held_rms"]
    assert nose["rms"] < 0.03 and nose["held_rms"] > 0.2
    assert force["predictions"] == pytest.approx(366, abs=3)
    times, winds = np.transpose([(x["time"], x["states"]["wind"]) for x in found["estimates"][5:]])
    assert winds == pytest.approx(heavy_wind(times), abs=0.15)
    assert found["states"] == found["estimates"][-1]["states"]
    assert found["surprised_samples"] == 0 and found["warnings"] == []
    text = kitegen("replay", folder, tmp_path / "log.csv").stdout
    assert "Error of tether_force 1 s ahead" in text
    assert text.split()[:5] == ["time,", "s", "speed", "wind", "r"]


def test_each_reading_is_given_once_and_each_input_after_its_step(folder, tmp_path, table):
    table = table[:300:2].drop(columns="nose").reset_index(drop=True)
    table["tether_force"] = table.tether_force.where(table.index % 5 == 1)
    controller, steps = kg.load(folder), []
    step = controller.step
    controller.step = lambda *place, **named: steps.append(named) or step(*place, **named)
    log = read_log(saved(tmp_path, table), problem=controller.problem)
    with pytest.warns(KitegenWarning, match="measurement nose.*--column nose=NAME"):
        run.replay(controller, log.phases_for(controller.problem))
    given = {tick: x["tether_force"] for tick, x in enumerate(steps) if "tether_force" in x}
    assert given == pytest.approx({2 * row: x for row, x in table.tether_force.dropna().items()})
    applied = [x["applied_inputs"]["depower"] for x in steps[1::2]]
    assert applied == pytest.approx(table.depower[:-1])


def test_a_measurement_that_does_not_fit_is_reported(folder, tmp_path, table):
    table.loc[table.time > 20, "tether_force"] *= 0.1
    found = kitegen_json("replay", folder, saved(tmp_path, table))
    assert found["surprised_samples"] > 0
    assert any("MEASUREMENT_SURPRISE" in warning for warning in found["warnings"])


def test_the_estimates_are_listed_though_a_stored_path_is_never_planned_again(tmp_path):
    """The reference stands in for a build, which would take longer than the replay."""
    searched = {
        "kg.FigureEight(elevation=0.5, azimuth=wind_azimuth)": "kg.OptimalPath(maximize=force)"
    }
    controller = kg.load_reference(spec(tmp_path, "towing", searched | {"delay=0.0": "delay=0.3"}))
    log = read_log(saved(tmp_path, towing_log()[:350]), problem=controller.problem)
    result = run.replay(controller, log.phases_for(controller.problem))
    assert [update.time for update in result.updates] == pytest.approx([3, 6], abs=0.03)
    assert result.steering_fits == 2
    assert result.parameters["wind_azimuth"] == pytest.approx(TOWING["wind_azimuth"], abs=0.1)


def test_a_missing_input_is_named(folder, tmp_path, table):
    log = saved(tmp_path, table.drop(columns="reel_speed"))
    assert "--column reel_speed=NAME" in kitegen_json("replay", folder, log, status=2)["error"]
