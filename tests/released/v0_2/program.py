"""A user's program for the Python calls that 0.2.0 added. It is run among the stored files.

language.py and live.py have the calls that make a spec.
"""

import copy
import math
import pickle
from pathlib import Path

import numpy as np

import kitegen as kg
from kitegen.logs.mapping_file import load_mapping
from kitegen.logs.reader import read_log
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

STATUSES = """
    SOFTENED PATH_DOES_NOT_FIT PATH_FAILED BAD_PARAMETERS SOLVER_CAPPED SOLVER_FAILED
    BAD_MEASUREMENT MEASUREMENT_JUMP MEASUREMENT_LOST HEADING_UNKNOWN PARAMETERS_UPDATED
    FIT_DAMPED FIT_REJECTED MEASUREMENT_FROZEN MEASUREMENT_BIASED HEADING_LOST PATH_STALE
    MODEL_FAILED NOT_FOLLOWING SATURATED STEERING_REVERSED LINES_TWISTED GROUND_AHEAD TOO_SLOW
    NOT_READY BUSY CANNOT_PARK FORCE_LOST WORK_DEFERRED
"""
MODES = "acquiring figure park retract dive recover blind pump"
SIGNALS = """
    theta phi heading nose speed tension delay wind wind_direction mean_direction wind_at_kite
    airspeed line_length reel_speed depower path_distance actuator kite_steering measured_theta
    measured_phi measured_line_length measured_heading steering heading_command rate_limit
    heading_estimate predicted_theta predicted_phi speed_ratio path_index iterations status ok mode
    reel_command depower_command
"""
PLANT = """
import numpy as np

class Kite:
    def __init__(self, length):
        self.position = length * np.array([np.cos(0.55), 0, np.sin(0.55)])
        self.force, self.set_reel, self.set_depower = 300.0, 0.0, 0.0

    def step(self, u, wind, dt):
        self.position = self.position + dt * np.array([0, 10.0, 0])
"""


def is_refused(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except kg.InputError:
        return True
    return False


def use_the_names():
    assert [kg.Status[name] for name in STATUSES.split()] == [1 << bit for bit in range(29)]
    for number, name in enumerate(MODES.split()):
        mode = kg.FlightMode[name.upper()]
        assert mode == name == str(mode) and mode.number == number


def use_pumping(c):
    c.reset(adapt=False, lag=0.1, trim=0.01, sag=0.1, gain_slope=0.9)
    assert len(c.plan.commands) == len(c.plan.states) == 0
    c.set_parameters(shortest_line=70.0, longest_line=140.0, max_force=1500.0)
    assert is_refused(c.set_parameters, shortest_line=150.0) and is_refused(c.set_mode, "dive")

    def step(controller, number, **signals):
        return controller.step(0.5 + 0.001 * number, 0.1 + 0.0016 * number, 90.0, 1.0, **signals)

    for number in range(20):
        out = step(c, number, tether_force=600.0)
    assert out.ok and out.mode == "figure" and abs(out.steering) <= 3
    assert abs(out.reel_speed) <= 4 and 0 <= out.depower <= 1
    assert c.parameters["max_force"] == 1500 and c.parameters["lag"] == 0.1
    assert c.plan.commands.shape == (30,) and c.plan.states.shape == (31, 2)

    twins = [copy.copy(c), copy.deepcopy(c), pickle.loads(pickle.dumps(c))]
    out = step(c, 20)
    assert all(step(twin, 20) == out for twin in twins)
    assert kg.Status.BAD_MEASUREMENT in step(c, 21, tether_force=math.nan).status

    assert c.post_parameters(elevation=0.45) and not c.post_parameters(elevation=0.5)
    for number in range(22, 80):
        step(c, number, tether_force=600.0 + number)
    assert c.parameters["elevation"] == 0.45

    c.reset()
    c.set_mode("park")
    outputs = [c.step(1.2 + 1e-4 * n, 1e-4 * n, 100.0, 0.0, tether_force=200.0) for n in range(9)]
    assert outputs[-1].mode is kg.FlightMode.PARK
    c.set_mode("figure")
    c.set_mode("pump")

    point = [0.5, 0.0, 1.5, 0.0]
    solution = c.solve_guidance(
        start=point,
        previous_command=0.0,
        rate_limit=2.0,
        path_states=[point] * 31,
        guess=np.zeros(30),
        signals={"tether_force": 400.0},
    )
    assert kg.Status.SOLVER_FAILED not in solution.status and solution.iterations >= 0
    assert abs(np.diff(solution.commands)).max() <= 2.0 * 0.15 + 1e-9


def use_live(c):
    assert c.step(0.55, 0.1, 90.0, heading=1.0, airspeed=24.0).ok
    c.set_parameters(centre=0.7, side_weight=5.0, floor=0.2)
    assert abs(c.path.states[:, 0].mean() - 0.7) < 1e-3
    assert c.step(0.554, 0.107, 90.0, heading=1.0).ok
    assert c.plan.commands.shape == (8,) and c.plan.states.shape == (9, 2)
    assert not c.step(0.558, 0.114, 90.0, heading=1.0, airspeed=70.0).ok
    assert is_refused(c.step, 0.55, 0.1, 90.0, humidity=0.5) and is_refused(c.set_mode, "park")


def use_the_simulator(folder):
    simulator = Simulator(folder)
    flight = simulator.fly(changed(load_scenario("pump"), {"duration": 200}))
    assert {len(flight[name]) for name in SIGNALS.split()} == {20_000}
    assert {1, 3, 4} <= set(flight["mode"]) and flight.figures.mean_power > 0

    Path("plant.py").write_text(PLANT)
    own = {"kite.plant": "plant.py:Kite", "kite.arguments.length": 90.0, "duration": 1}
    feed = {"signals.tether_force.value": 300.0}
    flight = simulator.fly(changed(load_scenario("steady"), own | feed))
    assert abs(flight["theta"][0] - 0.55) < 1e-9 and abs(flight["phi"][-1]) > 0.1


def use_a_mapping():
    phase = read_log("rig.csv", load_mapping(Path("rig.toml"))).phases[0]
    assert abs(phase.theta[0] - math.radians(32)) < 1e-9 and abs(phase.steering[0] - 0.6) < 1e-9
