"""What the tests of guidance that plans the steering share."""

import functools
import math

from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.recording import write_recording
from kitegen.sim.simulator import Simulator

_compiled = functools.cache(Simulator)

# Changes to `autopilot`. Each has as many oddities as go together, since each costs a whole verify.
STEERING_VARIANTS = {
    "third state, lag, trim and down-loops": {
        "airspeed = alpha_L": "airspeed = model.state('airspeed', 0.2)\nsteady = alpha_L",
        "theta: shortness": "airspeed: (steady - airspeed) / 0.3, theta: shortness",
        "lag=0.0": "lag=0.25",
        "trim=0.0": "trim=0.2",
        '"drag", 0.0': '"drag", 0.3',
        '"up"': '"down"',
        "heading_limit=2.8": "heading_limit=3.1",
    },
    "horizon 1, no constraints, a plan every sample": {
        "horizon=30": "horizon=1",
        "kg.within(theta, 0.17, 1.48, penalty=1e3, margin=0.08),": "",
        "kg.at_least(sin(theta), min_height / r, penalty=1e3, margin=0.01),": "",
        "kg.within(aside, -0.70, 0.70, penalty=5.0),": "",
        "sample_time=0.01": "sample_time=0.05",
    },
    "no rate limit, no delay, negative gain": {
        "rate_limit=6.0,": "",
        "delay=0.7": "delay=0.0",
        "gain=1.0": "gain=-0.1",
        " limit=3.0": " limit=30.0",
        "sample_time=0.01": "sample_time=0.02",
    },
    "nothing of the model fitted, a constant gain, a slow actuator": {
        ", identify=True": "",
        " speed=speed if model.has_inertia else airspeed,": "",
        "reference_speed=0.18,": "",
        "gain_slope=1.0,": "",
        "rate_limit=6.0": "rate_limit=1.2",
        "sample_time=0.01": "sample_time=0.025",
    },
}


def pumping_simulator(built):
    """Compiled once for all the files that fly it."""
    return _compiled(built("pumping", precision="single"))


def pilots_log(simulator, scenario, file, changes=None):
    """A recording of manual flight, and the flight. The simulator's own controller only watches."""
    manual = {"pilot.until": math.inf, "duration": 60} | (changes or {})
    flight = simulator.fly(changed(load_scenario(scenario), manual))
    assert not flight.crashed
    write_recording(flight, file)
    return file, flight
