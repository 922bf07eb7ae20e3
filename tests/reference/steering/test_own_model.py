"""Flights of specs that state their own physics, on kites that owe nothing to the compiler."""

import collections
import copy
import functools
import math

import numpy as np
import pytest

import kitegen as kg
from kitegen import Status

from support import ROOT, path_rms, replaced

SPECS = ROOT / "tests" / "specs"
FIGURE = "kg.FigureEight(elevation=0.5, azimuth=wind_azimuth)"
TURNS = "[k * kg.pi / 20 for k in range(40)]"
CIRCLE = f"kg.Curve([0.5 + 0.2 * sin(t) for t in {TURNS}], [0.22 * cos(t) for t in {TURNS}])"
DIRECTION = 'model.parameter("wind_azimuth", 0.0, identify=True, wraps=True, unit="rad")'
HEIGHT = 'name="height")'
TIME = 0.02  # s
VARIANTS = {
    "figure": ("towing", {}),
    "circle": ("towing", {FIGURE: CIRCLE}),
    "force limit": (
        "towing",
        {
            FIGURE: "kg.OptimalPath(maximize=force)",
            HEIGHT: f"{HEIGHT}, kg.at_most(force, 2e5)",
        },
    ),
    "direction as a state, steering through a state": (
        "towing",
        {
            FIGURE: CIRCLE,
            DIRECTION: 'model.state("wind_azimuth", noise=0.01)',
            "u = 10 * model.steering()": 'u = model.state("flap")',
            "wind: 0,": "wind: 0, wind_azimuth: 0, u: (10 * model.steering() - u) / 0.2,",
        },
    ),
    "three inputs": ("three_inputs", {'"max_force", 6000.0': '"max_force", 20000.0'}),
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    @functools.cache
    def folder_of(variant):
        folder, (name, changes) = tmp_path_factory.mktemp("own"), VARIANTS[variant]
        (folder / "spec.py").write_text(replaced((SPECS / f"{name}.py").read_text(), changes))
        kg.build(folder / "spec.py", folder / "build", backend="standalone", precision="single")
        return folder / "build"

    return lambda variant: kg.load(folder_of(variant))


class TowingKite:
    """Erhard and Strauch's kite, on 400 m of line."""

    def __init__(self, theta=0.55, phi=0.0, heading=1.2, lag=0.0):
        self.theta, self.phi, self.heading, self.lag = theta, phi, heading, lag
        self.wind, self.downwind, self.flap = 10.0, 0.0, 0.0

    @property
    def glide(self):
        return 6 - 0.028 * self.flap**2

    @property
    def along(self):
        return self.wind * math.cos(self.theta) * math.cos(self.phi - self.downwind)

    @property
    def force(self):
        return 150 * self.along**3 / self.wind * (self.glide + 1) * math.hypot(self.glide, 1)

    def advance(self, steering):
        self.flap += TIME / (self.lag + TIME) * (steering - self.flap)
        speed, aside = self.glide * self.along, self.phi - self.downwind
        up = speed * math.cos(self.heading) - self.wind * math.sin(self.theta) * math.cos(aside)
        across = speed * math.sin(self.heading) - self.wind * math.sin(aside)
        self.heading += TIME / 400 * (across * math.tan(self.theta) - speed * self.flap)
        self.phi += TIME / 400 * across / math.cos(self.theta)
        self.theta += TIME / 400 * up


Flown = collections.namedtuple("Flown", "track forces status outputs")


def tow(controller, kite, seconds, load_cell=lambda step, force: force, seed=0):
    random, track, forces, outputs = np.random.default_rng(seed), [], [], []
    for step in range(round(seconds / TIME)):
        track.append((kite.theta, kite.phi))
        forces.append(kite.force)
        read = load_cell(step, random.normal(kite.force, 2e3))
        outputs.append(controller.step(*random.normal(track[-1], 1e-3), 400, tether_force=read))
        kite.advance(outputs[-1].steering)
    faults = (out.status for out in outputs if not out.ok)
    return Flown(
        np.array(track),
        np.array(forces),
        functools.reduce(Status.__or__, faults, Status.OK),
        outputs,
    )


@pytest.fixture(scope="module")
def settled(load):
    """A controller and its kite, after half a minute on the figure."""
    controller, kite = load("figure"), TowingKite()
    assert not tow(controller, kite, 30).status
    return lambda: copy.deepcopy((controller, kite))


def test_an_own_turn_law_flies_its_figure_and_links_no_stand_in(settled, load):
    controller, kite = settled()
    assert path_rms(tow(controller, kite, 40).track, controller.path) < 0.01
    assert "sag" not in controller.parameters
    stand_ins = (ROOT / "c_runtime" / "steering" / "kinematic").iterdir()
    built = {path.name for path in controller._origin.folder.iterdir()}
    assert "towing_measurements.c" in built
    assert not built & {path.name.replace("kg_", "towing_") for path in stand_ins}


@pytest.mark.parametrize("seed", range(8))
def test_a_precise_load_cell_does_not_upset_the_start(load, seed):
    """The wind's direction may change only slowly, and its speed once ran off in its place."""
    random = np.random.default_rng(seed)
    kite = TowingKite(*random.uniform((0.35, -0.5, -2), (0.9, 0.5, 2)))
    kite.wind, controller = random.uniform(7.5, 13), load("figure")
    assert not tow(controller, kite, 15, seed=seed).status
    assert controller.states["wind"] == pytest.approx(kite.wind, rel=0.05)


@pytest.mark.parametrize(
    ("load_cell", "seconds"),
    [
        (lambda step, force: force, 1),
        (lambda step, force: None if step % 25 else force, 3),
        (lambda step, force: None, 15),
    ],
    ids=["every sample", "2 Hz", "from the angles alone"],
)
def test_a_wind_state_finds_a_step_in_the_wind(settled, load_cell, seconds):
    controller, kite = settled()
    kite.wind = 12.0
    assert not tow(controller, kite, seconds, load_cell).status
    assert controller.states["wind"] == pytest.approx(12, rel=0.03)


def test_a_slow_reading_that_is_passed_on_counts_once(load):
    controller, kite, held = load("figure"), TowingKite(), {}
    assert not tow(controller, kite, 20, lambda step, f: held.setdefault(step // 15, f)).status
    assert controller.states["wind"] == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize(
    ("reading", "status"),
    [
        (9e5, Status.OK),
        (1e9, Status.BAD_MEASUREMENT | Status.MEASUREMENT_JUMP),
        (math.nan, Status.BAD_MEASUREMENT),
    ],
)
def test_one_wild_reading_leaves_the_estimate_alone(settled, reading, status):
    controller, kite = settled()
    before = controller.states["wind"]
    assert tow(controller, kite, TIME, lambda step, force: reading).status == status
    assert controller.states["wind"] == pytest.approx(before, abs=0.02)
    assert not tow(controller, kite, 2).status


@pytest.mark.parametrize("factor", [0.01, 0.5, 0.7, 1.5])
def test_a_lasting_surprise_is_a_fault_until_the_reading_agrees_again(settled, factor):
    controller, kite = settled()
    wrong = tow(controller, kite, 20, lambda step, force: factor * force)
    assert all(Status.MEASUREMENT_SURPRISE in x.status and not x.ok for x in wrong.outputs[75:])
    assert path_rms(wrong.track, controller.path) < 0.01
    assert controller.states["wind"] == pytest.approx(10, rel=0.03)
    assert tow(controller, kite, 10).outputs[-1].ok


def test_a_reading_that_drifts_is_found_out_by_the_kites_speed(settled):
    controller, kite = settled()
    drifting = tow(controller, kite, 60, lambda step, force: max(1 - step / 3000, 0.5) * force)
    assert all(Status.MEASUREMENT_SURPRISE in out.status for out in drifting.outputs[1750:])
    assert drifting.track[:, 0].min() > 0.25
    assert controller.states["wind"] == pytest.approx(10, rel=0.03)


def test_a_frozen_load_cell_is_refused(settled):
    controller, kite = settled()
    flown = tow(controller, kite, 5, lambda step, force: 3e5)
    assert Status.MEASUREMENT_FROZEN in flown.outputs[20].status
    assert controller.states["wind"] == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("variant", ["figure", "circle"])
def test_it_parks_by_its_own_model_and_resumes(load, variant):
    controller, kite = load(variant), TowingKite()
    tow(controller, kite, 20)
    controller.set_mode("park")
    parked = tow(controller, kite, 90)
    assert parked.outputs[-1].mode == "park" and not parked.status
    assert parked.track[-1000:, 0] == pytest.approx(math.atan(6), abs=0.03)
    controller.set_mode("figure")
    resumed = tow(controller, kite, 90)
    assert not resumed.status
    assert path_rms(resumed.track[-1000:], controller.path) < 0.015


@pytest.mark.parametrize(
    ("variant", "lag"), [("circle", 0), ("direction as a state, steering through a state", 0.2)]
)
def test_a_circle_keeps_its_shape_in_another_wind_and_turns_with_it(load, variant, lag):
    controller, kite = load(variant), TowingKite(lag=lag)
    stored, kite.wind = controller.path.states[:, :2], 13.0
    for kite.downwind in np.linspace(0, 0.3, 40):
        assert not tow(controller, kite, 1, seed=round(1e3 * kite.downwind)).status
    tow(controller, kite, 20)
    flown = tow(controller, kite, 30)
    assert not flown.status
    assert controller.path.states[:, :2] == pytest.approx(np.add(stored, (0, 0.3)), abs=0.02)
    assert path_rms(flown.track, controller.path) < 0.015


@pytest.mark.parametrize("seed", range(8))
def test_a_kite_that_starts_over_its_force_limit_does_not_brake_by_circling(load, seed):
    random = np.random.default_rng(seed)
    kite = TowingKite(*random.uniform((0.35, -0.3, -2), (0.6, 0.3, 2)))
    assert kite.force > 3e5
    flown = tow(load("force limit"), kite, 60, seed=seed)
    assert not flown.status
    assert flown.forces[-1500:].max() < 2.1e5


class SoftKite:
    """The equations of tests/specs/three_inputs.py, with its delays."""

    def __init__(self, controller):
        self.controller, self.wind, self.drum_gain = controller, 8.0, 1.0
        self.theta, self.phi, self.speed, _, self.length = controller.path.states[0]
        self.heading, self.force = controller.path.headings[0], None
        self.steerings = collections.deque([0.0] * 16, 16)
        self.depowers = collections.deque([0.0] * 31, 31)
        self.random = np.random.default_rng(3)

    def fly(self, seconds):
        """A row for each sample: the reel speed, the depower, the force and the line length."""
        rows, self.status = [], Status.OK
        for _ in range(round(seconds / TIME)):
            angles = self.random.normal((self.theta, self.phi), 1e-3)
            force = self.force and self.random.normal(self.force, 50)
            out = self.controller.step(*angles, self.length, tether_force=force)
            assert out.inputs == {"reel_speed": out.reel_speed, "depower": out.depower}
            self.status |= Status.OK if out.ok else out.status
            self.steerings.append(out.steering / 0.6)
            self.depowers.append(out.depower)
            self._advance(self.steerings[0], self.drum_gain * out.reel_speed, self.depowers[0])
            rows.append((out.reel_speed, out.depower, self.force, self.length))
        return np.array(rows)

    def _advance(self, s, reel, depower):
        theta, phi, gamma, v, r = self.theta, self.phi, self.heading, self.speed, self.length
        u = self.wind * math.cos(theta) * math.cos(phi) - reel
        airspeed = math.hypot(u, v)
        q = 12.25 * airspeed
        lift = 1.2 * math.tanh((0.4 + 2 * u / airspeed - depower) / 1.2)
        drag = 0.1 + 0.1 * lift**2 + 0.04 * s**2
        climb = v * math.cos(gamma) - self.wind * math.sin(theta) * math.cos(phi)
        across = v * math.sin(gamma) - self.wind * math.sin(phi)
        weight = 9.81 * math.cos(theta)
        self.force = q * (lift * v + drag * u)
        self.force += 25 * ((climb**2 + across**2) / r - 9.81 * math.sin(theta))
        turn = 0.09 * airspeed * s + 0.3 * weight * math.sin(gamma) / airspeed
        self.heading += TIME * (turn + across * math.tan(theta) / r)
        self.speed += TIME * (q * (lift * u - drag * v) / 25 - weight * math.cos(gamma) + u * v / r)
        self.theta += TIME * climb / r
        self.phi += TIME * across / (r * math.cos(theta))
        self.length += TIME * reel


def test_the_reel_and_the_depower_keep_a_force_limit_within_their_own_limits(load):
    kite = SoftKite(load("three inputs"))
    free = kite.fly(15)
    assert free[:, 2].max() > 9000
    assert kite.controller.post_parameters(max_force=7000)
    bound = kite.fly(15)
    assert bound[150:, 2].max() < 7350 and not kite.status
    assert kite.controller.post_parameters(max_reel_speed=0.25)
    slowed = kite.fly(10)
    reel, depower = np.vstack([free, bound, slowed])[:, :2].T
    assert np.abs(reel).max() > 0.5 and depower.max() > 0.05
    assert (
        0.24 < np.abs(slowed[150:, 0]).max() <= 0.25 and depower.min() == 0 and depower.max() <= 1
    )
    assert np.abs(np.diff(reel)).max() == pytest.approx(2 * TIME, rel=1e-4)
    assert np.abs(np.diff(depower)).max() == pytest.approx(0.3 * TIME, rel=1e-4)
    assert kite.controller.states["r"] == pytest.approx(kite.length, abs=0.1)
    assert set(kite.controller.plan.inputs) == {"reel_speed", "depower"}


def test_a_drum_that_stalls_is_a_fault_and_is_no_longer_commanded(load):
    kite = SoftKite(load("three inputs"))
    kite.fly(5)
    kite.drum_gain = 0.0
    kite.controller.post_parameters(max_force=5000)
    flown = kite.fly(15)
    assert Status.REEL_NOT_FOLLOWING in kite.status
    assert flown[:, 0].max() > 0.3 and not flown[-100:, 0].any()


def test_an_input_goes_on_from_what_was_applied(load):
    controller = load("three inputs")
    out = controller.step(0.5, 0, 200, 1.0, applied_inputs={"reel_speed": 3.0, "depower": 0.8})
    assert (out.reel_speed, out.depower) == pytest.approx((3.0, 0.8), abs=0.041)
    out = controller.step(0.5, 0.001, 200, 1.0, applied_inputs={"depower": math.nan})
    assert Status.BAD_MEASUREMENT in out.status and out.depower == pytest.approx(0.8, abs=0.013)
    with pytest.raises(kg.InputError, match="reel_speed"):
        controller.step(0.5, 0, 200, applied_inputs={"reel_sped": 1.0})
