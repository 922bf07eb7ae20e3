"""`autopilot` with a wing that has inertia, a base that moves, and a fit from another wind."""

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract.status import Status
from kitegen.ir.airspeed import Origin, airspeeds
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator
from kitegen.spec import load_problem
from kitegen.verify.checks import verify

from support import spec_with


def fitted(length, rates, gain, delay, lag, sag, speed, travel):
    """The preset's changes for a kite, as `identify` finds them in a log of its pilot."""
    return {
        "nominal=90.0": f"nominal={length}",
        '"alpha_L", 0.22': f'"alpha_L", {rates[0]}',
        '"alpha_G", 0.01': f'"alpha_G", {rates[1]}',
        '"alpha_W", 0.045': f'"alpha_W", {rates[2]}',
        "gain=1.0": f"gain={gain}",
        "delay=0.7": f"delay={delay}",
        "lag=0.0": f"lag={lag}",
        "sag=0.2": f"sag={sag}",
        "reference_speed=0.18": f"reference_speed={speed}",
        " limit=3.0": f" limit={travel[0]}",
        "rate_limit=6.0": f"rate_limit={travel[1]}",
    }


NOISE = "angle_noise=1e-3"
WING = fitted(300, (0.135, 0.093, 0.0113), 1.61, 0.0, 0.21, 0.32, 0.105, (0.9, 0.87)) | {
    "time=0.0)": "time=4.2)",
    "least_airspeed=None": "least_airspeed=12.0",
    NOISE: f"{NOISE}, speed_noise=0.021",
}
TWO_LINE = fitted(90, (0.25, 0.009, 0.04), 6.4, 0.46, 0.28, 0.16, 0.195, (0.5, 1.0))
V3_IN_6 = fitted(249, (0.115, 0.0307, 0.0102), 6.6, 0.21, 0.0, 0.46, 0.0976, (0.6, 0.2))
V3_IN_10 = fitted(248, (0.195, 0.0196, 0.0413), 9.8, 0.27, 0.1, 0.28, 0.165, (0.6, 0.2))
TILT = 'base_tilt=(model.signal("base_roll", 0.0), model.signal("base_pitch", 0.0))'


def simulator_of(folder, changes):
    kg.build(spec_with(folder, changes, "autopilot"), folder / "out", backend="standalone")
    return Simulator(folder / "out")


def flown(simulator, scenario, changes):
    return simulator.fly(changed(load_scenario(scenario), changes))


def has(flight, status):
    return flight["status"].astype(np.int64) & status != 0


def speeds_of(folder, changes):
    return airspeeds(load_problem(spec_with(folder, changes, "autopilot")))


@pytest.fixture(scope="module")
def wing(tmp_path_factory):
    return simulator_of(tmp_path_factory.mktemp("wing"), WING)


def test_a_rigid_wing_is_warned_of_a_stall(wing):
    flight = flown(wing, "ap2", {"duration": 200, "wind.speed": [[40, 3.2], [160, 0.5]]})
    assert not flight.figures.passed and len(flight["ok"]) < 19_000
    assert flight["ok"][1000:5000].all()
    assert has(flight, Status.TOO_SLOW)[-200:].all()


def test_a_rigid_wing_keeps_its_figure_in_a_wind_that_is_too_light_to_hang_in(wing):
    flight = flown(wing, "ap2", {"orders": [{"time": 30, "mode": "park"}]})
    assert has(flight, Status.CANNOT_PARK)[3100:].all()
    assert flight["path_distance"][3100:].max() < 0.05


def test_a_rigid_wing_follows_a_turning_wind(wing):
    flight = flown(wing, "ap2", {"duration": 220, "wind.direction": [[40, 0], [130, 0.8]]})
    assert flight["tension"][16_000:].mean() > 0.93 * flight["tension"][1500:4000].mean()


def test_a_parked_kite_outlasts_a_swell(tmp_path):
    waves = {NOISE: f"{NOISE}, base_heave=1.9, base_motion=0.017, base_period=8.0"}
    simulator = simulator_of(tmp_path, TWO_LINE | waves)
    for seed in range(4):
        orders = [{"time": 15 + 2 * seed, "mode": "park"}]
        swell = {"duration": 200, "seed": seed, "base.heave": 1.5, "orders": orders}
        height = flown(simulator, "two-line", swell)["theta"]
        assert len(height) >= 20_000 and height[4500:].min() > 0.85


@pytest.mark.parametrize("stated", ["base_motion=0.011, base_period=0.9", TILT])
def test_a_bouncing_truck_is_not_taken_for_the_kite(tmp_path, stated):
    simulator = simulator_of(tmp_path, TWO_LINE | {NOISE: f"{NOISE}, {stated}"})
    truck = {"base": {"pitch": 0.015, "roll": 0.015, "heave": 0.1, "period": 0.8}}
    flight = flown(simulator, "two-line", truck)
    assert flight.figures.passed and flight.figures.path_rms < 0.02
    assert flight["ok"][3500:].all()


def test_the_c_equals_the_reference_with_inertia_and_a_moving_base(tmp_path):
    base = f"{NOISE}, base_motion=0.01, base_heave=1.0, base_period=6.0, {TILT}"
    simulator_of(tmp_path, {"time=0.0)": "time=1.5)", "=None": "=1.0", NOISE: base})
    assert not [check for check in verify(tmp_path / "out").checks if not check.passed]


def test_the_guessed_stall_speed_hardly_depends_on_the_wind_of_the_log(tmp_path):
    light, strong = (speeds_of(tmp_path, fit) for fit in (V3_IN_6, V3_IN_10))
    assert light.origin is strong.origin is Origin.GUESSED
    assert strong.stall * strong.reference == pytest.approx(light.stall * light.reference, rel=0.1)


def test_a_stall_speed_is_as_stated_or_is_said_to_be_unknown(tmp_path):
    assert str(speeds_of(tmp_path, WING)) == "12 m/s, as stated"
    weightless = speeds_of(tmp_path, {'"alpha_G", 0.01': '"alpha_G", 0.0'})
    assert weightless.origin is Origin.UNKNOWN and "least_airspeed" in str(weightless)


def test_the_wind_is_inferred_with_the_stated_glide_ratio(tmp_path):
    stated = speeds_of(tmp_path, {"least_airspeed=None": "glide_ratio=6.6"})
    assert stated.wind_share == pytest.approx(speeds_of(tmp_path, {}).wind_share / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"=None": "=40.0"}, "least_airspeed is 40 m/s, and must be below"),
        ({"time=0.0)": "time=0.01)"}, "a time other than 0"),
        ({NOISE: "base_heave=1.0"}, "with base_heave, give the base_period"),
        ({NOISE: "base_motion=0.01, base_period=0.05"}, "base_period"),
        ({NOISE: "base_tilt=(theta, phi)"}, "base_tilt takes a pair"),
    ],
)
def test_what_cannot_be_flown_is_refused(tmp_path, changes, message):
    with pytest.raises(kg.SpecError, match=message):
        speeds_of(tmp_path, changes)


def test_pumping_takes_the_figures_of_a_megawatt_wing():
    controller = kg.load_reference("pumping")
    controller.reset(max_reel_speed=25.0, min_force=1e5, max_force=2e6)
    assert controller.step(0.4, 0.0, 100.0, heading=1.2, tether_force=1.5e6).ok
    read = {"signals.tether_force.value": 2e6, "ranges": {"signals.tether_force.value": [1e6, 3e6]}}
    assert changed(load_scenario("pump"), read).signals["tether_force"].value == 2e6
