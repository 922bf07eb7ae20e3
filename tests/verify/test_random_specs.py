"""Whatever the model, sizes and constraints, the C has to equal the reference."""

import numpy as np
import pytest

import kitegen as kg
from kitegen import cos, sin
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.verify import flight
from kitegen.verify.checks import verify
from kitegen.verify.flights.closed_loop import ClosedLoop
from kitegen.verify.step import Step


def random_controller(seed, plans="heading", is_live=False):
    random, model = np.random.default_rng(seed), kg.Model()
    other = np.random.default_rng([seed, 1])
    (theta, phi), gamma, r = model.line_angles(), model.heading(), model.line_length(80.0)

    def maybe(chance=0.5):
        return bool(random.random() < chance)

    def parameter(value):
        name = f"p{len(model.parameters)}"
        return model.parameter(name, value, (value / 4, value * 4), identify=maybe(0.7))

    def number(value, spread=0.2):
        """With `is_live`, it may be a parameter, a signal or an expression of one."""
        kind, name = other.integers(4) * is_live, f"n{len(model.symbols)}"
        bounds = sorted((value * (1 - spread), value * (1 + spread)))
        if kind == 1 and len(model.signals) < 4:
            return model.signal(name, value, bounds, smoothing=other.choice([0, 0.5]))
        if kind == 2:
            return value * model.parameter(name, 1.0, (1 - spread / 2, 1 + spread / 2)) ** 2
        return model.parameter(name, value, bounds) if kind == 3 else value

    factors = [
        lambda: cos(theta),
        lambda: cos(phi) ** parameter(1.2),
        lambda: kg.exp(-parameter(0.4) * phi**2),
        lambda: 1 - parameter(0.1) * cos(gamma),
        lambda: kg.sqrt(80 / r),
        lambda: 1 + 0.1 * kg.tanh(3 * phi),
    ]
    speed = parameter(random.uniform(0.08, 0.2)) * number(1.0)
    if is_live:
        speed *= kg.table([0, 0.5, 1, 1.6], [0.9, 1, 1.05, 1], other.choice(["linear", "cubic"]))(
            theta
        )
    for factor in factors:
        speed *= factor() if maybe() else 1
    if plans == "steering" and maybe():
        speed /= 1 + parameter(0.3) * model.steering() ** 2
    rates = {}
    for index in range(random.integers(3)):
        lagged = model.state(f"lag{index}", 0.15)
        rates[lagged], speed = (speed - lagged) / random.uniform(0.1, 0.4), lagged
    model.dynamics(rates | {theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

    constraints = [
        kg.within(theta, number(0.2), 1.2, number(10 ** random.uniform(2, 5))),
        kg.at_most(phi, 0.8),
        kg.at_least(r * sin(theta), number(35), 10),
        kg.within(r * cos(theta) * sin(phi), -25, 30, 1),
        kg.at_most(speed * cos(gamma), 0.1, 100),
    ]
    if plans == "steering":
        return steering_controller(f"random{seed}", random, model, speed, constraints, number)
    return kg.Controller(
        f"random{seed}",
        model,
        sample_time=random.choice([0.01, 0.02, 0.025]),
        steering=kg.Steering(
            number(random.choice([-2.0, 1.0])),
            random.uniform(0.3, 0.9),
            limit=2.5 if maybe() else None,
            rate_limit=8.0 if maybe() else None,
            feed_forward=maybe(),
        ),
        path=kg.FigureEight(
            number(0.6), random.uniform(-0.1, 0.1), loops="down" if maybe(0.3) else "up"
        ),
        estimator=kg.Estimator(correct_speed=maybe()),
        guidance=kg.Guidance(
            int(random.integers(1, 40)),
            {theta: 1, phi: number(random.uniform(0, 3)), gamma: 10 ** random.uniform(-3, -1)},
            [constraint for constraint in constraints if maybe()],
            costs=[kg.cost(sin(theta) * cos(gamma), 0.01, target=number(0.01) * is_live)]
            if maybe()
            else [],
            heading_limit=3.0,
        ),
    )


def steering_controller(name, random, model, speed, constraints, number):
    (theta, phi), gamma = model.line_angles(), model.heading()
    gain = random.choice([-1, 1]) * 10 ** random.uniform(-2, 2)
    limit = random.uniform(2, 4) / abs(gain)
    optional = {
        "rate_limit": limit * random.uniform(0.3, 2),
        "lag": random.uniform(0, 0.5),
        "trim": limit * random.uniform(-0.1, 0.1),
        "sag": random.uniform(-0.1, 0.4),
        "gain_slope": random.uniform(0, 1.5),
    }
    given = {key: value for key, value in optional.items() if random.random() < 0.7}
    if random.random() < 0.7:
        given |= {"speed": speed, "reference_speed": 0.12}
    return kg.Controller(
        name,
        model,
        sample_time=random.choice([0.02, 0.025, 0.04]),
        steering=kg.Steering(number(gain), max(random.uniform(-0.2, 0.9), 0), limit=limit, **given),
        path=kg.FigureEight(
            number(0.6),
            random.uniform(-0.1, 0.1),
            size=number(0.2),
            loops=random.choice(["up", "down"]),
        ),
        guidance=kg.Guidance(
            int(random.integers(1, 40)),
            {theta: 1, phi: random.uniform(0.3, 3), gamma: number(10 ** random.uniform(-3, -1))},
            [constraint for constraint in constraints if random.random() < 0.5],
            heading_limit=3.1,
            plans="steering",
            step=random.uniform(0.1, 0.25),
            interval=random.uniform(0.02, 0.08),
        ),
    )


# The kite of seed 10 climbs too weakly for its down-loops, and is refused.
CASES = [(seed, "heading") for seed in range(8)] + [(seed, "steering") for seed in (8, 9, 11, 18)]


@pytest.mark.filterwarnings("ignore:(?s).*does not fit the window")
@pytest.mark.parametrize(("seed", "plans"), CASES)
def test_a_random_spec_verifies(tmp_path, seed, plans):
    options = [{"backend": "standalone"}, {"backend": "standalone"}, {"precision": "single"}, {}]
    kg.build(random_controller(seed, plans, is_live=4 <= seed <= 11), tmp_path, **options[seed % 4])
    assert not [check for check in verify(tmp_path).checks if not check.passed]


@pytest.mark.filterwarnings("ignore:(?s).*does not fit the window")
@pytest.mark.usefixtures("own_vectors")
def test_spec_14_verifies_in_single_precision(tmp_path, monkeypatch):
    """With every plan off the figure compared, and not only the few that verify picks."""

    def with_every_plan(reference, fly=flight._fly):
        plan = ClosedLoop(reference).plan
        for call in fly(reference):
            yield call
            if isinstance(call, Step) and not call.is_wild and call.out.mode in ("park", "dive"):
                yield plan()

    monkeypatch.setattr(flight, "_fly", with_every_plan)
    kg.build(random_controller(14, "steering"), tmp_path, precision="single")
    assert not [check for check in verify(tmp_path).checks if not check.passed]


@pytest.mark.filterwarnings("ignore:(?s).*does not fit the window")
def test_a_guess_aloft_slows_toward_the_edge_of_the_wind_window():
    problem = kg.load_reference(random_controller(14, "steering", is_live=False)).problem
    start, guess = np.array([1.2, 0.1, *problem.initial_state[2:], 0.5, 0]), np.zeros(35)
    conditions = Conditions(problem.defaults | {"trim": 0}, problem.line_length)
    aloft = Disturbance.requested(4.0, 0.0, 0.06, 0.5)
    states, *_ = SteeringModel(problem).stages(conditions, start, aloft, guess)
    steps = np.hypot(np.diff(states[:, 0]), np.diff(states[:, 1]) * np.cos(states[1:, 0]))
    ratios = steps / (0.06 * problem.guidance.step)
    # Over the wind's speed. The wind carries the kite too, by at most 1, so at 4 it keeps over 3.
    assert ratios[0] > 2.9 and ratios[-10:].max() < 2.9


@pytest.mark.filterwarnings("ignore:(?s).*does not fit the window")
def test_a_guess_that_flies_over_the_zenith_is_held_short_of_it():
    problem = kg.load_reference(random_controller(14, "steering", is_live=False)).problem
    start, guess = np.array([1.4, 0, *problem.initial_state[2:], 0.1, 0]), np.zeros(35)
    conditions = Conditions(problem.defaults | {"trim": 0}, problem.line_length)
    states, a, _ = SteeringModel(problem).stages(conditions, start, Disturbance(), guess)
    assert states[:, 0].max() == 1.5 and np.abs(a).max() < 20
