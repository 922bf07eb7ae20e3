"""The kites that come with a rig, in C, against their Python originals in ../shared/kites."""

import importlib
import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from steering_support import pumping_simulator

import kitegen as kg
from kitegen.sim import world
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

from support import ROOT, kitegen, kitegen_json, spec_with, unavailable

MODELS = ["towing", "v3", "four-point", "ap2", "short-line", "two-line"]
MANUAL = {"pilot.until": math.inf}


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built("robust"))


@pytest.fixture
def fly(simulator):
    return lambda model, changes: simulator.fly(changed(load_scenario(model), changes))


@pytest.fixture(scope="module")
def original():
    folder = ROOT.parent / "shared" / "kites"
    if not folder.is_dir() or not importlib.util.find_spec("numba"):
        unavailable("the kites' originals, or numba, are absent")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        rig, site = map(importlib.import_module, ("rig", "site_trials"))
    rigs = {r.name: r for r in rig.ALL_RIGS}
    return SimpleNamespace(fly=rig.fly, rigs=rigs, module=rig, moving_base=site.moving_base)


def without_noise(monkeypatch):
    exact = SimpleNamespace(standard_normal=lambda *size: np.zeros(size))
    monkeypatch.setattr(np.random, "default_rng", lambda seed: exact)


def polar(position):
    x, y, z = position
    return math.atan2(z, math.hypot(x, y)), math.atan2(y, x), math.hypot(x, y, z)


@pytest.mark.parametrize("model", MODELS)
def test_the_same_steering_and_wind_give_the_originals_flight(fly, original, model):
    changes = {"duration": 30, "wind.turbulence": 0.05, "wind.direction": [[0, 0], [30, 0.2]]}
    winch = {} if model in ("towing", "short-line") else {"line.reel_speed": 0.5}
    winch |= {"actuator.depower": 0.1} if load_scenario(model).kite.has_depower else {}
    flight = fly(model, MANUAL | changes | winch)
    air = world.conditions(flight.scenario, flight.time, 0.01)
    kite, states, forces = original.rigs[model].kite(), [], []
    kite.set_reel, kite.set_depower = 0.5, 0.1
    for u, *wind in zip(flight["steering"], *(air[f"wind_{x}"] for x in "xyz"), strict=True):
        states.append((*polar(kite.position), original.module.nose_heading(kite)))
        forces.append(kite.force)
        kite.step(u, np.array(wind), 0.01)
    ours = np.column_stack([flight[name] for name in ("theta", "phi", "line_length", "nose")])
    assert len(ours) == 3000 and np.abs(ours - states).max() < 1e-6
    assert flight["tension"][1:] == pytest.approx(forces[1:], rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_closed_loop_is_the_original_rigs(built, fly, original, model, monkeypatch):
    """The pilot hands over to a controller, through latency, trim, a scale and slow angles."""
    rig, scale = original.rigs[model], -0.5
    figures = {"towing": (-0.12, 0.02, 0.14), "v3": (5, 0.6, 0.085), "four-point": (5, 0.5, 0.2)}
    figures |= {"ap2": (1, 0.4, 0.13), "short-line": (5, 0.1, 0.8), "two-line": (7, 0.7, 0.22)}
    gain, delay, alpha_L = figures[model]
    parameters = {"gain": gain * scale, "delay": delay, "alpha_L": alpha_L, "alpha_G": 0.01}
    actuator = {"actuator.scale": scale, "actuator.latency": 0.05, "actuator.trim": rig.trim}
    sensors = {"sensors.noise": 0, "sensors.resolution": 0, "sensors.heading_noise": 0}
    sensors |= {"sensors.heading": True, "sensors.period": 0.02}
    controller = {"controller": {"adapt": False, "parameters": parameters}}
    flight = fly(model, actuator | sensors | controller | {"pilot.until": 20, "duration": 23})

    pilot = (rig.pilot[0] / scale, rig.pilot[1] / abs(scale), *rig.pilot[2:])
    rig = type(rig)(**vars(rig) | {"scale": scale, "latency": 5, "pilot": pilot})
    theirs = kg.load(built("robust"))
    theirs.reset(False, **parameters)
    without_noise(monkeypatch)
    flown = original.fly(rig, theirs, 23, hold=2, trim=rig.trim, heading_sensor=True)
    assert len(flown.time) == 2300
    for ours, name in (("theta", "theta"), ("phi", "phi"), ("measured_phi", "seen_phi")):
        assert flight[ours] == pytest.approx(getattr(flown, name), abs=1e-5)
    assert flight["steering"] == pytest.approx(flown.steering, abs=1e-3)
    assert flight["tension"][1:] == pytest.approx(flown.force[1:], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "station"),
    [("v3", (245, 258, 2500, 5000)), ("four-point", (150, 172, 1000, 2500))],
)
def test_the_winch_and_the_depower_are_the_originals(built, original, model, station):
    """The pilot steers, and the controller reels out, depowers, reels in and powers up again."""
    names = ("shortest_line", "longest_line", "min_force", "max_force")
    changes = {"duration": 25, "controller.parameters": dict(zip(names, station, strict=True))}
    flight = pumping_simulator(built).fly(changed(load_scenario(model), MANUAL | changes))
    rig, states = original.rigs[model], []
    kite, wind = rig.kite(), np.array([rig.wind, 0, 0])
    commands = (flight[name] for name in ("steering", "reel_command", "depower_command"))
    for u, kite.set_reel, kite.set_depower in zip(*commands, strict=True):
        states.append((*polar(kite.position), kite.reel, kite.force / 1e3))
        kite.step(u, wind, 0.01)
    ours = np.column_stack([flight[name] for name in ("theta", "phi", "line_length", "reel_speed")])
    assert (
        len(ours) == 2500 and np.abs(np.c_[ours, flight["tension"] / 1e3] - states)[1:].max() < 1e-5
    )
    assert flight["reel_speed"].min() < -0.5 < 0.5 < flight["reel_speed"].max()
    assert flight["depower"].max() > 0.2


@pytest.mark.parametrize(
    ("model", "station", "depower"),
    [("ap2", (295, 310, 500, 1800), 0.2), ("two-line", (85, 95, 60, 2000), 0)],
)
def test_an_elastic_line_is_reeled_as_the_originals(built, original, model, station, depower):
    """The controller reads the line that is paid out, which is not the kite's distance."""
    names = ("shortest_line", "longest_line", "min_force", "max_force")
    changes = {"duration": 20, "controller.parameters": dict(zip(names, station, strict=True))}
    changes |= {"wind.speed": 5, "orders": [{"time": 12, "parameters": {"min_force": 1700}}]}
    flight = pumping_simulator(built).fly(changed(load_scenario(model), MANUAL | changes))
    kite, states = original.rigs[model].kite(), []
    commands = (flight[name] for name in ("steering", "reel_command", "depower_command"))
    for u, kite.set_reel, kite.set_depower in zip(*commands, strict=True):
        states.append((*polar(kite.position), kite.line, kite.reel, kite.force))
        kite.step(u, np.array([5.0, 0, 0]), 0.01)
    names = ("theta", "phi", "line_length", "paid_out", "reel_speed", "tension")
    ours = np.column_stack([flight[name] for name in names])
    assert len(ours) == 2000 and np.abs(ours - states)[1:].max() < 1e-6
    assert flight["measured_line_length"] == pytest.approx(flight["paid_out"], rel=1e-6)
    assert flight["reel_speed"].min() < -0.5 < 0.5 < flight["reel_speed"].max()
    assert depower <= flight["depower"].max() <= 5 * depower


@pytest.mark.parametrize("reel_speed", [-1, 0, 1])
def test_the_short_line_reels_by_loyds_law(fly, reel_speed):
    """Its original has no winch. Without weight, the pull follows from the wind along the line."""
    light = {"kite.mass": 0.5, "line.length": 60, "line.reel_speed": reel_speed, "wind.speed": 6}
    flight, settled = fly("short-line", MANUAL | light | {"duration": 20}), slice(500, None)
    inflow = 6 * np.cos(flight["theta"]) * np.cos(flight["phi"]) - reel_speed
    loyd = 1.2 / 2 * 9 * 0.8 * math.hypot(1, 1 / 5.6) * (1 + 5.6**2) * inflow**2
    assert flight["tension"][settled].mean() == pytest.approx(loyd[settled].mean(), rel=0.05)
    assert flight["line_length"][-1] == pytest.approx(60 + 20 * reel_speed, abs=0.2)


def test_the_short_line_follows_a_controller_that_pumps(built):
    station = {"shortest_line": 29, "longest_line": 40, "max_force": 2500, "min_height": 5}
    changes = MANUAL | {"duration": 15, "controller.parameters": station}
    flight = pumping_simulator(built).fly(changed(load_scenario("short-line"), changes))
    assert flight["reel_speed"][1:] == pytest.approx(flight["reel_command"][:-1], abs=1e-6)
    reeled = 0.01 * flight["reel_speed"].sum()
    assert reeled > 5 and flight["line_length"][-1] == pytest.approx(30 + reeled, abs=0.02)


@pytest.mark.parametrize(
    ("model", "angle", "period", "heave"), [("v3", 0.035, 8, 0.8), ("two-line", 0.015, 0.8, 0.1)]
)
def test_a_moving_base_is_the_original_rigs(
    fly, original, monkeypatch, model, angle, period, heave
):
    base = {"pitch": angle, "roll": angle, "period": period, "heave": heave}
    changes = MANUAL | {"duration": 20, "sensors.noise": 0, "sensors.resolution": 0}
    flight, still = fly(model, changes | {"base": base}), fly(model, changes)
    without_noise(monkeypatch)
    motion = original.moving_base(angle, period, heave)
    flown = original.fly(original.rigs[model], None, 20, **motion)
    for name in ("theta", "phi"):
        assert flight[name] == pytest.approx(getattr(flown, name), abs=1e-6)
        assert flight[f"measured_{name}"] == pytest.approx(getattr(flown, f"seen_{name}"), abs=1e-6)
        assert np.abs(flight[name] - still[name]).max() > 1e-3


def test_an_original_flies_unchanged_as_a_users_plant(simulator, original):
    scenario = changed(load_scenario("towing"), MANUAL | {"duration": 20})
    plant = {"kite.plant": f"{ROOT.parent}/shared/kites/towing.py:Towing"}
    ours, theirs = simulator.fly(scenario), simulator.fly(changed(scenario, plant))
    for name in ("theta", "phi", "nose", "line_length", "tension"):
        assert theirs[name][1:] == pytest.approx(ours[name][1:], rel=1e-9, abs=1e-9)
    assert theirs["speed"][1:] == pytest.approx(ours["speed"][1:], rel=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_choosing_a_model_brings_its_rig(model):
    own = load_scenario(model)
    for base in (Scenario(), load_scenario("steady"), load_scenario("v3")):
        chosen = changed(base, {"kite.model": model})
        for table in ("wind", "line", "actuator", "start", "pilot", "kite"):
            assert getattr(chosen, table) == getattr(own, table)
    kept = changed(load_scenario("tow-test"), {"kite.model": model, "start.theta": 0.7})
    assert (kept.line.length, kept.wind.speed[0], kept.start.theta) == (79, (0, 4), 0.7)
    assert changed(own, {"kite.model": "point-mass"}).wind == Scenario().wind


@pytest.mark.parametrize("model", MODELS)
def test_the_pilot_flies_a_campaigns_flights(simulator, model):
    scenario = changed(load_scenario(model), MANUAL | {"duration": 40})
    assert not any(simulator.fly(draw(scenario, number)).crashed for number in range(3))


def test_a_campaign_of_a_published_kite_has_its_ranges(built, tmp_path):
    words = ["--set", "kite.model=v3", "--set", "duration=2", "--results", tmp_path / "results"]
    (worst,) = kitegen_json("campaign", built("robust"), *words, "--flights", 1)["worst"]
    assert "--scenario v3" in worst["command"] and worst["mean_tension"] > 1000


@pytest.mark.parametrize(
    ("model", "changes", "reason"),
    [
        ("towing", {"line.reel_speed": 12}, "the line went slack"),
        ("towing", {"actuator.trim": 30, "actuator.travel": 20}, "the kite stalled"),
        ("v3", {"wind.speed": 0.5}, "the line went slack"),
        ("v3", {"kite.mass": 200}, "the kite stalled"),
        ("four-point", {"wind.speed": 0}, None),
        ("ap2", {"wind.speed": 0, "kite.least_airspeed": 20}, "the kite stalled"),
        ("short-line", {"line.reel_speed": 20}, "the line went slack"),
        ("two-line", {"wind.speed": 0}, None),
    ],
)
def test_a_kite_that_stops_flying_has_crashed(fly, model, changes, reason):
    figures = fly(model, MANUAL | changes).figures
    assert figures.crashed and figures.crash_reason == reason
    assert figures.failure.endswith(reason or " s") and (figures.lowest_height > 0) == bool(reason)


@pytest.mark.parametrize(("model", "length"), [("four-point", 5), ("ap2", 1), ("two-line", 1)])
def test_springs_too_stiff_to_integrate_are_refused_and_not_reported_as_a_crash(fly, model, length):
    with pytest.raises(kg.InputError, match="too short or too stiff"):
        fly(model, {"line.length": length})


def test_a_slower_controller_meets_the_same_kites(fly, tmp_path):
    spec = spec_with(tmp_path, {"sample_time=0.01": "sample_time=0.02"})
    kg.build(spec, tmp_path / "build", backend="standalone")
    slower, unsteered = Simulator(tmp_path / "build"), MANUAL | {"pilot.gain": 0, "duration": 3}
    for model in MODELS:
        flight = slower.fly(changed(load_scenario(model), unsteered))
        assert flight["phi"] == pytest.approx(fly(model, unsteered)["phi"][::2], abs=1e-12)


def test_a_manual_flight_is_a_log_for_identify(built, tmp_path):
    log, settings = tmp_path / "log.csv", ["--set", "pilot.until=inf", "--set", "duration=60"]
    kitegen("simulate", built("robust"), "--scenario", "v3", *settings, "--record", log)
    assert np.abs(np.loadtxt(log, delimiter=",", skiprows=2)[:, 4]).max() == 0.22
    kitegen("identify", log, "-o", tmp_path / "spec.py")
    assert kg.load_reference(tmp_path / "spec.py").parameters["gain"] > 1
