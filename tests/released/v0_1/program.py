"""A user's program for the Python calls of 0.1.0: `python program.py DIR`, on a build of `paper`.

It is run among the stored files. language.py has the calls that make a spec.
"""

import math
import sys

import kitegen as kg
from kitegen.logs.reader import read_log
from kitegen.sim.loader import changed, draw, load_scenario
from kitegen.sim.simulator import Simulator

STATUSES = """
    SOFTENED PATH_DOES_NOT_FIT PATH_FAILED BAD_PARAMETERS SOLVER_CAPPED SOLVER_FAILED
    BAD_MEASUREMENT MEASUREMENT_JUMP MEASUREMENT_LOST HEADING_UNKNOWN PARAMETERS_UPDATED
    FIT_DAMPED FIT_REJECTED MEASUREMENT_FROZEN
"""
SIGNALS = """
    theta phi heading speed tension delay actuator wind line_length path_distance measured_theta
    measured_phi measured_line_length steering heading_command rate_limit heading_estimate
    predicted_theta predicted_phi speed_ratio path_index iterations status ok
"""


def use_the_names():
    assert [kg.Status[name] for name in STATUSES.split()] == [1 << bit for bit in range(14)]
    assert kg.Status.OK == 0 and isinstance(kg.__version__, str)
    assert issubclass(kg.InputError, ValueError) and issubclass(kg.KitegenWarning, Warning)
    assert all(issubclass(e, kg.KitegenError) for e in (kg.InputError, kg.SpecError, kg.ToolError))


def use_a_controller(c):
    c.reset(adapt=False, gain=1.1, delay=0.6)
    assert dict(c.parameters) == {"alpha_L": 0.22, "alpha_G": 0.03, "gain": 1.1, "delay": 0.6}
    out = c.step(theta=0.5, phi=0.1, line_length=90.0, heading=1.0)
    assert out.ok and not out.status & kg.Status.HEADING_UNKNOWN
    assert math.isfinite(out.steering) and abs(out.heading_command) <= 2.5 and out.rate_limit > 0
    assert abs(out.heading - 1) < 0.1 and abs(out.speed_ratio - 1) < 0.1
    assert math.dist(out.predicted, (0.5, 0.1)) < 0.2 and out.path_changed in (True, False)
    assert 0 <= out.path_index < len(c.path.headings) and out.iterations >= 0
    assert c.step(0.501, 0.102, 90.0, 1.0, 0.3).ok
    out = c.step(math.nan, 0.1, 90.0, heading=None, applied_steering=0.3)
    assert not out.ok and kg.Status.BAD_MEASUREMENT in out.status
    assert math.dist(c.forecast(duration=0.1, steering=out.steering), (0.5, 0.1)) < 0.05

    c.set_parameters(alpha_L=0.25)
    try:
        c.set_parameters(alpha_L=0.2, delay=-1)
    except kg.InputError:
        assert c.parameters["alpha_L"] == 0.25
    else:
        raise AssertionError("a negative delay was taken")

    c.reset()
    states, headings = c.path.states, c.path.headings
    assert states.shape == (len(headings), 2)
    plan = c.solve_guidance(
        start=states[0],
        previous_command=headings[0],
        rate_limit=2.0,
        path_states=states[:31],
        path_headings=headings[:30],
        parameters={"gain": 1.0},
        line_length=90.0,
    )
    assert plan.status == kg.Status.OK and plan.iterations >= 0
    assert abs(plan.commands - headings[:30]).max() < 1e-2


def use_the_simulator(folder):
    simulator = Simulator(folder)
    flight = simulator.fly(changed(load_scenario("gust"), {"sensors.noise": 0.002, "duration": 4}))
    assert {len(flight[name]) for name in SIGNALS.split()} == {400}
    assert flight.figures.path_rms < 0.5 and flight.parameters["delay"][-1] > 0
    seventh = draw(changed(load_scenario("paper-range"), {"duration": 2}), 7, seed=0)
    assert simulator.fly(seventh).figures.verdict.startswith("Passed")
    for name in ("steady", "tow-test", "launch"):
        assert load_scenario(name).duration > 0


def use_a_log():
    phase = read_log("recording.csv").phases[0]
    columns = (phase.time, phase.theta, phase.phi, phase.line_length, phase.steering)
    assert {len(column) for column in columns} == {3000} and 29.9 < phase.duration <= 30
    assert len(phase.interpolated(0.005).theta) > 5900


def main(folder):
    use_the_names()
    for controller in (kg.load(folder), kg.load_reference(folder)):
        use_a_controller(controller)
    use_the_simulator(folder)
    use_a_log()


if __name__ == "__main__":
    main(sys.argv[1])
