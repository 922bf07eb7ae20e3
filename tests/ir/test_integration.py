"""Stiff states: each step of the steering scheme against an exact integrator."""

import casadi as ca
import numpy as np
import pytest
from msgspec.structs import replace
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import kitegen as kg
from kitegen import cos, sin, sqrt
from kitegen.dsl.lower import lower
from kitegen.ir.integration import StiffMotion, Stiffness
from kitegen.ir.steering import CALM, SteeringEquations

STEP, STAGES = 0.15, 30


def kite(mass=20.0, swing=0.0, damping=0.1, weathervane=0.0, felt=1.0):
    """Its airspeed's time constant is about 27 ms for each kg. Its line swings at `swing` rad/s."""
    model = kg.Model()
    (theta, phi), gamma, s = model.line_angles(), model.heading(), model.steering()
    v, rates, stretching = model.state("v", 30.0), {}, 0.0
    if swing:
        stretch, stretching = model.state("stretch", 0.18), model.state("stretching")
        pull = swing**2 * (v**2 / 5000 - stretch) - 2 * damping * swing * stretching
        rates = {stretch: stretching, stretching: pull}
    u = 8 * cos(theta) * cos(phi) - felt * stretching
    airspeed = sqrt(v**2 + u**2)
    lift = (0.8 + 2 * (u / airspeed - 0.2)) / (1 + 0.3 * s**2)
    drag = 0.1 + 0.08 * lift**2 + 0.05 * s**2
    model.dynamics(
        rates
        | {
            theta: (v * cos(gamma) - 8 * sin(theta) * cos(phi)) / 200,
            phi: (v * sin(gamma) - 8 * sin(phi)) / (200 * cos(theta)),
            v: 6 * airspeed * (lift * u - drag * v) / mass - 9.81 * cos(theta) * cos(gamma),
            gamma: weathervane * (2 * s - gamma) if weathervane else 0.06 * airspeed * s,
        }
    )
    return lower(
        kg.Controller(
            "stiff",
            model,
            sample_time=0.02,
            steering=kg.Steering(delay=0.3, limit=1.0),
            path=kg.FigureEight(0.5),
            guidance=kg.Guidance(STAGES, {theta: 1, phi: 1, gamma: 0.03}, plans="steering"),
        )
    )


class Flight:
    """A kite that is steered to and fro, from further states that have settled."""

    def __init__(self, problem):
        self.problem, self.eq = problem, SteeringEquations(problem)
        self.times, self.gain = STEP * np.arange(STAGES + 1), problem.defaults["gain"]
        self.turns = 0.6 * self.gain * np.cos(2 * self.times)
        self.rate = self.function([self.eq.turn], [self.eq.rate])
        start = [*problem.initial_state, 1.0]
        self.start = self.solved(start, [0.0, 0.5], lambda _: self.turns[0])[:, -1]
        self.exact = self.solved(self.start, self.times, self.turn_at)

    def turn_at(self, time):
        return np.interp(time, self.times, self.turns)

    def function(self, arguments, results, eq=None):
        eq, known = eq or self.eq, ca.SX([*self.problem.condition_values(), *CALM])
        results = ca.substitute(results, [ca.vertcat(eq.conditions, eq.disturbance)], [known])
        return ca.Function("step", [eq.motion, *arguments], results)

    def solved(self, start, times, turn_at, held=()):
        def rate(time, motion):
            rates = self.rate(motion, turn_at(time)).full().ravel()
            rates[list(held)] = 0
            return rates

        return solve_ivp(rate, (0, times[-1]), start, "LSODA", times, rtol=1e-9, atol=1e-9).y

    def errors(self, problem):
        """The largest of each component, in the guidance's stages."""
        eq, last = SteeringEquations(problem), ca.SX.sym("last")
        stages = self.function([eq.turn, last], [eq.moved(STEP, last)], eq).mapaccum(STAGES)
        flown = stages(self.start, self.turns[None, :-1], self.turns[None, 1:]).full()
        return np.abs(flown - self.exact[:, 1:]).max(axis=1)


KITES = {
    "airspeed of 50 ms": ({"mass": 1.8}, Stiffness((2,))),
    "airspeed of 5 ms": ({"mass": 0.18}, Stiffness((2,))),
    "line at 10 rad/s": ({"swing": 10}, Stiffness((), (2, 3, 4))),
    "line at 30 rad/s": ({"swing": 30}, Stiffness((), (2, 3, 4))),
    "both": ({"mass": 0.5, "swing": 20, "damping": 0.5}, Stiffness((), (2, 3, 4))),
    "heading of 20 ms": ({"weathervane": 50}, Stiffness((2, 3))),
}


@pytest.fixture(scope="module", params=KITES)
def flight(request):
    arguments, stiffness = KITES[request.param]
    problem = kite(**arguments)
    assert problem.stiffness == stiffness
    return Flight(problem)


def test_the_guidance_follows_the_exact_motion_where_the_midpoint_rule_does_not(flight):
    errors = flight.errors(flight.problem)
    plain = flight.errors(replace(flight.problem, stiffness=None))
    assert errors[:2].max() < 1e-3 and errors[2] < 0.06 and errors[-1] < 3e-3
    assert not plain[2] < 5 * errors[2]


def test_a_stages_slopes_are_those_of_the_exact_motion(flight):
    eq, size = flight.eq, len(flight.start)
    start, turn = flight.exact[:, 10], flight.turns[10]
    given = [eq.turn, eq.command, eq.planned[-1]]
    _, a, b = (x.full() for x in flight.function(given, eq.planned_stage())(start, turn, turn, 0))
    scales = 1e-3 * np.maximum(np.ptp(flight.exact, axis=1), 0.1)
    pushes = np.diag([*scales, 1e-3 * flight.gain, 1e-3 * flight.gain])

    def end(push):
        ramp = [0, STEP], turn + push[-2:]
        return flight.solved(start + push[:-2], ramp[0], lambda t: np.interp(t, *ramp))[:, -1]

    exact = np.transpose([(end(push) - end(-push)) / 2 for push in pushes]) / scales[:, None]
    taken = np.hstack([a[:size, :-1], b[:size]]) @ pushes / scales[:, None]
    assert taken == pytest.approx(exact, abs=0.05 * np.abs(exact).max())


def test_the_filters_step_follows_the_motion_and_its_slopes_decay(flight):
    problem, eq, size = flight.problem, flight.eq, len(flight.start)
    position, time = ca.SX.sym("position"), problem.sample_time
    rate, slopes = eq.filtered(position, ca.SX(0), ca.vertcat(1, eq.parameters))
    sample = flight.function([position], [eq.motion + time * rate, slopes[:, :size]])
    times = time * (0.5 + np.arange(round(STAGES * STEP / time)))
    positions = flight.turn_at(times)[None] / flight.gain
    flown, last = (x.full() for x in sample.mapaccum(len(times))(flight.start, positions))
    errors = np.abs(flown[:, 14::15] - flight.exact[:, 2::2]).max(axis=1)
    assert errors[:2].max() < 5e-3 and errors[2] < 0.3 and errors[-1] < 0.03

    true = flight.function([eq.turn], [ca.jacobian(eq.rate, eq.motion)])
    exact = expm(time * true(flown[:, -2], positions[0, -1] * flight.gain).full())
    taken = np.eye(size) + time * last[:, -size:]
    factors = [np.sort(np.abs(np.linalg.eigvals(step))) for step in (taken, exact)]
    assert factors[0] == pytest.approx(factors[1], abs=0.015)


def test_a_paths_long_step_ends_where_the_exact_motion_does(flight):
    glide, start = (
        flight.function([], flight.eq.glided(ca.SX(0.3), ca.SX(0.5))),
        flight.exact[:, 10],
    )
    state, _, _, turn, factor = (x.full().ravel() for x in glide(start))
    turn = np.clip(turn, -flight.gain, flight.gain)
    exact = flight.solved(start, [0, 0.5 / factor[0]], lambda _: turn, held=[-1])[:-1, -1]
    assert np.abs(state - exact)[:2].max() < 1e-3 and abs(state[2] - exact[2]) < 0.1


@pytest.mark.parametrize("speed", np.geomspace(1e-3, 1e9, 13))
def test_a_decay_never_overshoots(speed):
    x = ca.SX.sym("x")
    motion = StiffMotion(x, -speed * x, Stiffness((0,)))
    left = float(ca.substitute(motion.filled(motion.moved(1.0))[0], x, 1))
    assert left > -1e-12 and left == pytest.approx(np.exp(-speed), abs=0.01)


def test_a_linear_motion_under_a_ramp_is_close_to_its_exponential():
    random, x, u = np.random.default_rng(22), ca.SX.sym("x", 4), ca.SX.sym("u")
    for _ in range(10):
        swing, basis = random.normal(0, 0.8, (4, 4)), np.eye(4) + random.normal(0, 0.2, (4, 4))
        modes = swing - swing.T - np.diag(10 ** random.uniform(-1, 3, 4))
        a, b, start = basis @ modes @ np.linalg.inv(basis), *random.normal(0, 1, (2, 4))
        motion = StiffMotion(x, ca.DM(a) @ x + ca.DM(b) * u, Stiffness((), (0, 1, 2, 3)))
        end = ca.Function("end", [x, u], motion.filled(motion.moved(1.0, (u, u + 2))))
        whole = np.zeros((6, 6))
        whole[:4, :4], whole[:4, 4], whole[4, 5] = a, b, 1
        exact = expm(whole) @ [*start, -1, 2]
        assert end(start, -1).full().ravel() == pytest.approx(exact[:4], abs=5e-3)


def test_a_state_that_starts_where_it_still_grows_reaches_its_steady_value():
    x = ca.SX.sym("x")
    motion = StiffMotion(x, 30 * x * (1 - x), Stiffness((0,)))
    steps = ca.Function("step", [x], motion.filled(motion.moved(0.05))).fold(20)
    assert [float(steps(start)) for start in (0.01, 0.5, 3.0)] == pytest.approx([1, 1, 1])


def test_a_slow_kite_has_no_stiff_state():
    assert kite(mass=4.0).stiffness is kite().stiffness is None


def test_a_slow_swing_that_the_filters_step_would_feed_is_stiff():
    assert {3, 4} <= set(kite(swing=1.5, damping=0.01, felt=0.0).stiffness.indices)


def test_a_manifest_cannot_name_a_state_that_it_lacks():
    with pytest.raises(ValueError, match="stiff"):
        replace(kite(), stiffness=Stiffness((2,), (4,))).check()
