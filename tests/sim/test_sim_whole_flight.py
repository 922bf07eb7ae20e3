"""Orders, signals, the winch, and the figures of a flight that pumps, parks or turns."""

import dataclasses
import importlib
import math

import msgspec
import numpy as np
import pytest
from matplotlib import image
from steering_support import pumping_simulator

import kitegen as kg
from kitegen.contract.modes import FlightMode
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log
from kitegen.sim import campaign, power
from kitegen.sim.choice import Choice
from kitegen.sim.cycles import whole_cycles
from kitegen.sim.feeds import Feeds
from kitegen.sim.loader import changed
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator

from support import ROOT, kitegen, kitegen_json, spec_with

# Down-loops that turn with a vane, above a floor that can be set, and with signals to be read.
SENSING = {
    'model.parameter("wind_azimuth", 0.0, identify=True,': 'model.signal("vane", 0.0, smoothing=3,',
    "aside = phi": (
        'lowest = model.parameter("lowest", 0.17, bounds=(0.1, 0.5))\n'
        'wind = model.signal("wind", 5.0, bounds=(0, 30), unit="m/s")\n'
        'pitot = model.signal("airspeed", 15.0, bounds=(0, 90))\n'
        "aside = phi"
    ),
    "theta, 0.17, 1.48": "theta, lowest, 1.48",
    "gamma: 0.03}": "gamma: 0.03 + 1e-6 * wind * pitot}",
    '"up"': '"down"',
    "heading_limit=2.8": "heading_limit=3.1",
}


@pytest.fixture(scope="module")
def pumping(built):
    return pumping_simulator(built)


@pytest.fixture(scope="module")
def sensing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensing")
    kg.build(spec_with(folder, SENSING, "autopilot"), folder / "build", backend="standalone")
    return Simulator(folder / "build")


@pytest.fixture(scope="module")
def pumped(pumping):
    return fly(pumping, {"duration": 250, "wind.speed": 6.5})


@pytest.fixture
def precompiled(pumping, monkeypatch):
    """The folder of the build that pumps, which the commands then do not compile again."""
    for module in ("kitegen.sim.simulator", "kitegen.sim.campaign"):
        monkeypatch.setattr(f"{module}.Simulator", lambda folder: pumping)
    return pumping.folder


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def fly(simulator, changes, **options):
    return simulator.fly(changed(Scenario(), changes), **options)


def edited(flight, **signals):
    return dataclasses.replace(flight, signals=flight.signals | signals)


def test_the_preset_pumps_without_a_flag(precompiled):
    found = kitegen_json("simulate", precompiled)
    assert found["flown"] == 900 and found["whole_cycles"] == len(found["cycles"]) >= 5
    energy, time = (sum(cycle[key] for cycle in found["cycles"]) for key in ("energy", "duration"))
    assert found["mean_power"] == pytest.approx(energy / time) and found["mean_power"] > 100
    chosen = Choice(changes={"kite.model": "v3"}).completed(
        "steady", kg.open_build(precompiled).problem
    )
    assert chosen == Choice("v3", {"duration": 900, "kite.model": "v3"})


def test_the_line_follows_the_winch_and_depower_sheds_force(pumped):
    reeled = 90 + 0.01 * pumped["reel_speed"].cumsum()
    assert pumped["line_length"] == pytest.approx(reeled, abs=1e-6)
    assert pumped["reel_speed"][1:] == pytest.approx(pumped["reel_command"][:-1], abs=1e-6)
    coefficient = pumped["tension"] / (0.6 * 5 * pumped["airspeed"] ** 2)
    powered, depowered = (np.median(coefficient[pumped["depower"] == x]) for x in (0, 1))
    assert [powered, depowered] == pytest.approx([0.8, 0.4], rel=0.1)


def test_a_slow_drum_and_tape_lag_their_commands(pumping):
    slow = {"kite.reel_acceleration": 0.5, "kite.depower_rate": 0.1}
    flight = fly(pumping, slow | {"duration": 20, "line.length": 125})
    for name, rate in zip(("reel_speed", "depower"), slow.values(), strict=True):
        assert np.abs(np.diff(flight[name])).max() == pytest.approx(0.01 * rate)


def test_a_cycle_runs_from_one_shortest_line_to_the_next():
    """Out at 1 m/s with 1000 N, and in at 2 m/s with 200 N. One retraction is broken off."""
    speed = np.repeat([1, -2, 1, -2, 1, -2, 1, -2, 1], [50, 30, 60, 15, 30, 30, 60, 30, 30])
    length = 110 + np.r_[0, speed.cumsum()[:-1]]
    flown = {"line_length": length, "reel_speed": speed, "tension": np.where(speed > 0, 1000, 200)}
    cycles = whole_cycles(flown, np.array(100), np.array(160), 1.0)
    assert [dataclasses.astuple(cycle) for cycle in cycles] == [
        (80, 135, 90e3, 18e3, 1000),
        (215, 90, 60e3, 12e3, 1000),
    ]
    assert cycles[1].power == pytest.approx(48e3 / 90)


@pytest.mark.parametrize(
    ("force", "failure"),
    [(2190, None), (2210, "pulled more than 1.1 times max_force"), (5, "slack for 0.01 s")],
)
def test_a_force_beyond_the_stations_fails_the_flight(pumped, force, failure):
    flight = edited(pumped, tension=np.where(pumped.time == 100, force, pumped["tension"]))
    assert flight.figures.failure.endswith(failure) if failure else flight.figures.passed


def test_a_recording_marks_its_traction_and_holds_the_signals(pumped, tmp_path):
    write_recording(pumped, tmp_path / "log.csv")
    traction = sum(map(len, read_log(tmp_path / "log.csv", Mapping()).phases))
    assert traction == pytest.approx(np.sum(pumped["mode"] == FlightMode.FIGURE.number), abs=5)
    names, first = (tmp_path / "log.csv").read_text().splitlines()[1:3]
    read = dict(zip(names.split(","), first.split(","), strict=True))
    assert float(read["tether_force"]) == pytest.approx(pumped.readings["tether_force"][0])


def test_a_campaign_gives_the_power_curve(precompiled, pumping, tmp_path):
    words = ["campaign", precompiled, "--flights", 3, "--results", tmp_path / "results.jsonl"]
    words += ["--set", "duration=200", "--set", "ranges.wind.speed=[6,9]", "--worst", 3]
    found = kitegen_json(*words, "--plot", tmp_path / "curve.png")
    flights = sorted((flight["mean_wind"], flight["mean_power"]) for flight in found["worst"])
    assert found["mean_power"] == pytest.approx(np.mean([watts for _, watts in flights]))
    curve = [point["mean_power"] for point in found["power_curve"]]
    assert len(curve) > 1 and curve == sorted(curve)
    assert image.imread(tmp_path / "curve.png").std() > 0.02
    assert f"Mean power       {found['mean_power']:.0f} W" in kitegen(*words).stdout
    refused = kitegen(*words, "--set", "ranges={}", "--plot", tmp_path / "curve.png", status=2)
    assert "needs a range" in refused.stderr


def test_flights_without_power_are_counted_apart(pumped):
    kinds = [
        (4.1, 100, False),
        (3.9, 200, False),
        (4, 900, True),
        (4, None, False),
        (6, None, False),
    ]
    flights = [
        msgspec.structs.replace(pumped.figures, mean_wind=wind, mean_power=watts, crashed=crashed)
        for wind, watts, crashed in kinds
    ]
    assert power.power_curve(flights) == [power.Yield(4, 150, 2, 4), power.Yield(6, None, 0, 1)]


def test_a_parked_kite_is_judged_by_the_floor_alone(pumping):
    flight = pumping.fly("park")
    parked = flight.time[flight["mode"] == FlightMode.PARK.number]
    assert 40 <= parked[0] < 50 and parked[-1] == pytest.approx(119.99)
    assert flight["path_distance"].max() > 0.5 > 0.1 > flight.figures.path_max
    assert flight.figures.passed
    aside, low = (
        np.where(flight.time == 100, *pair) for pair in ((2, flight["phi"]), (0.1, flight["theta"]))
    )
    assert edited(flight, phi=aside).figures.passed
    assert edited(flight, theta=low).figures.window_excess == pytest.approx(0.07)

    start = {"start.theta": 1.25, "start.heading": 0, "orders": [{"time": 0, "mode": "park"}]}
    hanging = fly(pumping, start | {"duration": 30}).figures
    assert hanging.passed and math.isnan(hanging.path_rms)
    assert campaign.odds({0: hanging, 1: flight.figures}).mean_path_rms == flight.figures.path_rms


@pytest.mark.parametrize("sense", [1, -1])
def test_the_wind_turns_through_a_full_circle(pumping, sense):
    turning = {"wind.direction": [[0, 2], [800, 2 + sense * 6.3]], "duration": 800}
    flight = fly(pumping, turning | {"orders": [{"time": 0, "mode": "figure"}]})
    assert flight["phi"].min() < -3.14 and flight["phi"].max() > 3.14
    assert flight.figures.passed and flight.figures.path_max < 0.1
    assert not flight.figures.faulty_steps
    # A kite that had kept to the first wind would be outside the window that turns.
    stubborn = edited(flight, phi=np.full(len(flight.time), 2.0))
    assert stubborn.figures.window_excess == pytest.approx(math.pi - 0.7, abs=0.01)


@pytest.mark.parametrize("changes", [{"kite.model": "kinematic"}, {"pilot.until": math.inf}])
def test_the_kinematic_kite_and_the_pilot_fly_downwind(sensing, changes):
    ahead, turned = (fly(sensing, changes | {"duration": 15, "wind.direction": x}) for x in (0, 3))
    assert turned.azimuth - 3 == pytest.approx(ahead.azimuth, abs=0.05)


def test_a_vane_turns_the_window_and_an_order_lifts_its_floor(sensing):
    orders = [
        {"time": 40, "parameters": {name: x}} for name, x in (("lowest", 0.5), ("elevation", 0.7))
    ]
    changes = {"wind.direction": [[0, 2.8], [100, 3.6]], "orders": orders, "duration": 100}
    flight = fly(sensing, changes)
    assert list(flight.parameters["lowest"][3999:4001]) == [0.17, 0.5]
    assert flight.parameters["elevation"][4000] == 0.7
    assert np.abs(flight.readings["vane"]).max() <= math.pi
    assert (flight.limits.floor[-1], flight.limits.right[-1]) == pytest.approx((0.5, 4.3), abs=0.01)
    assert flight.figures.passed and flight["theta"][:4000].min() < 0.5
    for sample, plan in flight.plans.items():
        ahead = flight["predicted_theta"][sample], flight["predicted_phi"][sample]
        assert abs(plan[0, 0] - ahead[0]) < 0.03 and math.cos(plan[0, 1] - ahead[1]) > 0.999
    assert len(flight.plans) > 490


def test_signals_are_read_by_their_names_with_noise(sensing):
    flight = fly(sensing, {"duration": 20})
    truths = {
        "wind": ("wind", 0.1),
        "vane": ("wind_direction", 0.02),
        "airspeed": ("airspeed", 0.2),
    }
    for signal, (truth, noise) in truths.items():
        error = flight.readings[signal] - flight[truth]
        assert error.std() == pytest.approx(noise, rel=0.1) and abs(error.mean()) < noise / 10
    height = flight["line_length"] * np.sin(flight["theta"])
    assert flight["wind_at_kite"] == pytest.approx(flight["wind"] * (height / 50) ** 0.14, rel=0.02)


def test_a_scenario_maps_signals_and_breaks_them(sensing):
    feeds = {
        "wind": {"value": [[0, 2], [2, 4]]},
        "airspeed": {"source": "tether_force", "scale": 0.01, "offset": 1, "noise": 0},
        "vane": {"source": "none"},
    }
    kinds = ("stuck", "dropout", "garbage")
    faults = [
        {"kind": kind, "time": 2 + i, "duration": 0.5, "signal": "airspeed"}
        for i, kind in enumerate(kinds)
    ]
    flight = fly(sensing, {"duration": 5, "signals": feeds, "faults": faults})
    read = flight.readings["airspeed"]
    assert flight.readings.keys() == {"wind", "airspeed"} and flight.readings["wind"][100] == 3
    assert read[:200] == pytest.approx(1 + 0.01 * flight["tension"][:200])
    assert set(read[199:250]) == {read[199]} and np.isnan(read[300:350]).all()
    assert read[400:450].std() > 15
    refused = flight["status"] & kg.Status.BAD_MEASUREMENT != 0  # So they reach the controller.
    assert refused[300:350].all() and not refused[:200].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals.tether_fors.noise": 1}, "did you mean 'tether_force'"),
        ({"faults": [{"kind": "stuck", "time": 1, "signal": "wind"}]}, "unknown signal 'wind'"),
        ({"kite.model": "kinematic"}, "the kinematic kite has no forces"),
        ({"signals.tether_force.source": "plant"}, "needs a Python plant"),
        ({"signals.tether_force.source": "airspeed"}, "is in N, and the simulator's airspeed in"),
        ({"orders": [{"time": 9e3, "parameters": {"elevation": 2}}]}, "9000 s, elevation must lie"),
        ({"orders": [{"time": 1, "parameters": {"min_force": 3e3}}]}, "must be below max_force"),
    ],
)
def test_what_cannot_be_flown_is_named(pumping, changes, message):
    with pytest.raises(kg.InputError, match=message):
        fly(pumping, changes)


def test_a_signal_of_unknown_meaning_is_refused_with_the_choices(sensing):
    humidity = msgspec.structs.replace(sensing.problem.signals[0], name="humidity")
    problem = msgspec.structs.replace(sensing.problem, signals=(humidity,))
    with pytest.raises(kg.InputError, match=r"set signals\.humidity\.source to one of wind_speed"):
        Feeds(problem, Scenario(), None)


class Balloon:
    """Hangs on its line, and pulls less when that runs out."""

    def __init__(self):
        self.length, self.set_reel, self.set_depower, self.force = 100.0, 9.0, 0.0, 3000.0
        self.tether_force = 3.0

    @property
    def position(self):
        return self.length * np.array([0.8, 0, 0.6])

    def step(self, u, wind, dt):
        self.length += dt * self.set_reel
        self.force = 3000 - 1000 * self.set_reel
        self.tether_force = self.force / 1000


@pytest.mark.parametrize("feed", [{}, {"source": "plant", "scale": 1000}])
def test_a_users_plant_has_its_winch_commanded_from_its_force(pumping, feed):
    flight = fly(pumping, {"duration": 3, "signals.tether_force": feed}, plant=Balloon)
    assert flight["reel_speed"][1:] == pytest.approx(flight["reel_command"][:-1], abs=1e-9)
    assert flight.readings["tether_force"] == pytest.approx(flight["tension"], abs=10)
    assert flight["tension"][-1] == pytest.approx(0.92 * 2000, rel=0.1)


def test_a_users_plant_without_a_winch_cannot_pump(pumping):
    class Fixed:
        position, force, step = (80, 0, 60), 100, print

    with pytest.raises(kg.InputError, match="no `set_reel`, which a controller that pumps needs"):
        fly(pumping, {}, plant=Fixed)


def test_half_an_hour_of_pumping_in_changing_wind(pumping, benchmark):
    day = benchmark("pumping_day")
    result = day.result_of(pumping.fly(day.changing_wind("point-mass", 1800, seed=0)))
    assert result["passed"] and result["whole_cycles"] > 15


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("controller", ["pumping", "sensing"])
def test_orders_at_random_moments_lead_to_no_fault(request, benchmark, controller, number):
    simulator, orders = request.getfixturevalue(controller), benchmark("random_orders")
    flight = simulator.fly(orders.random_orders(simulator.problem, "point-mass", number))
    assert orders.faults_of(flight) == []


def test_an_order_waits_while_a_down_loop_is_being_begun(sensing):
    for time in np.arange(1, 3, 0.2).round(1).tolist():
        orders = [{"time": time, "mode": "park"}]
        flight = fly(sensing, {"start.theta": 0.4, "orders": orders, "duration": 20})
        assert flight["mode"][-1] == FlightMode.PARK.number and flight["theta"].min() > 0.17


def test_a_dive_that_overshoots_joins_the_figure_the_way_that_it_came(built):
    simulator = Simulator(built("autopilot"))
    modes = ["park", "figure"] * 10
    times = np.cumsum([20, *np.ravel([(30 + 1.7 * i, 15) for i in range(10)])]).round(2).tolist()
    orders = [{"time": time, "mode": mode} for time, mode in zip(times, modes, strict=False)]
    for wind in (7, 8, 9):
        changes = {"wind.speed": [[0, 4.65], [15, wind]], "duration": math.ceil(times[-1])}
        assert fly(simulator, changes | {"orders": orders})["theta"].min() > 0.28


def test_the_search_for_faults_finds_them(pumping, benchmark):
    faults_of = benchmark("random_orders").faults_of
    flight = fly(pumping, {"duration": 100, "orders": [{"time": 5, "mode": "park"}]})
    assert faults_of(flight) == []
    for fault, name, value in (
        ("stuck mode", "mode", FlightMode.FIGURE.number),
        ("stuck mode", "mode", FlightMode.DIVE.number),
        ("floor", "theta", 0.18),
        ("winch", "reel_command", 4.1),
        ("slack", "tension", 0.0),
    ):
        assert fault in faults_of(edited(flight, **{name: np.full(10_000, value)}))


def test_a_flight_that_is_made_to_fail_has_its_fault_in_the_mode_named(
    pumping, benchmark, tmp_path
):
    failing = benchmark("made_to_fail")
    rig = failing.Rig("pumping", "point-mass", tmp_path)
    rig.simulator = pumping
    cases = list(failing.mode_cases(rig, failing.PUMPING, np.random.default_rng(0)))
    for mode, shown in failing.PUMPING.modes.items():
        drawn = {case.failure: case for case in cases if case.mode == mode}
        assert drawn.keys() | {"wrong sign"} == failing.OF_MODES.keys() | failing.OF_WINCH.keys()
        case = drawn["line length NaN"]
        flight = pumping.fly(case.scenario)
        first = np.isnan(flight["measured_line_length"]).argmax()
        assert (flight.time[first], flight["mode"][first]) == (
            pytest.approx(case.time),
            shown.number,
        )


@pytest.mark.parametrize(
    ("last", "miss"),
    [
        ([{"warning": 1.0}], None),
        ([{"warning": 0.5, "cause": "the kite stalled"}], None),
        ([{"warning": 0.99}], "on the ground have under 1 s"),
        ([{"warning": 1.9}] * 2, "9 of 11 crashes have 2 s"),
        ([{"seed": None}], "never reached"),
    ],
)
def test_flights_that_are_made_to_fail_are_judged_by_their_warning(benchmark, last, miss):
    failing = benchmark("made_to_fail")
    flights = [{}, *[{"warning": 2.0}] * 9, *last]
    misses = failing.misses_of([failing.Outcome(*"abcd", 0, **{"seed": 0} | x) for x in flights])
    assert [miss in text for text in misses] == [True] * bool(miss)
