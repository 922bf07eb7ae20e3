"""Random specs that draw on the general language."""

import numpy as np

import kitegen as kg
from kitegen import cos, sin


class Draw:
    """A kite of about 25 m/s on a line of some hundred metres, with a random choice of features."""

    def __init__(self, seed):
        self.random, self.model = np.random.default_rng([seed, 22]), kg.Model()
        self.theta, self.phi = self.model.line_angles()
        self.gamma, self.length = self.model.heading(), self.random.uniform(150, 300)
        self.r, self.rates = self.model.line_length(self.length), {}
        self.delay = self.random.choice([0.0, 0.25, 0.5], p=[0.2, 0.4, 0.4])

    def maybe(self, chance=0.5):
        return bool(self.random.random() < chance)

    def parameter(self, value, identify=False):
        name = f"p{len(self.model.parameters)}"
        return self.model.parameter(name, value, (value / 3, value * 3), identify=identify)

    def input(self, name, lowest, highest, rate):
        """Its limits may be parameters, and its delay is shorter or longer than the steering's."""
        return self.model.input(
            name,
            (lowest, self.parameter(highest) if self.maybe() else highest),
            [None, rate, self.parameter(rate)][self.random.choice(3, p=[0.15, 0.35, 0.5])],
            delay=self.random.choice([0.0, 0.1, 0.9]),
        )

    def wind(self):
        """Its speed and its direction: each is fixed, a signal, identified or a state."""
        model, (speed, direction) = self.model, self.random.integers(4, size=2)
        if speed == 0:
            wind = model.signal("wind", 7.0, (2, 20))
        elif speed == 1:
            wind = self.parameter(7.0, identify=True)
        else:
            wind = model.state("wind", 7.0, noise=0.2, bounds=(3, 11) if self.maybe() else None)
            self.rates[wind] = (7 - wind) / 30 if self.maybe() else 0
        if direction == 0:
            return wind, model.parameter("downwind", 0.0, identify=True, wraps=True), True
        if direction == 1:
            downwind = model.state("downwind", 0.0, noise=0.005)
            self.rates[downwind] = 0
            return wind, downwind, False
        return wind, 0.0, True

    def airspeed(self, steady):
        """At once, or behind a lag that may be stiff, or a spring that is."""
        kind, model = self.random.integers(4), self.model
        if kind == 0:
            return steady
        speed = model.state("speed", 24.0, noise=0.3 if self.maybe() else None)
        if kind == 1:
            push, pace = model.state("push"), self.random.uniform(10, 30)
            self.rates |= {speed: pace * push, push: pace * (steady - speed - 0.8 * push)}
        else:
            self.rates[speed] = (steady - speed) / 10 ** self.random.uniform(-2.3, -0.4)
        return speed

    def path(self, downwind, objective):
        kind, angle = self.random.integers(5), np.linspace(0, 2 * np.pi, 48, endpoint=False)
        if kind == 0:
            way = self.random.choice([-1, 1])
            return kg.Curve(0.6 + 0.2 * np.sin(angle), way * 0.24 * np.cos(angle))
        if kind == 1:
            return kg.Curve(0.6 + 0.11 * np.sin(2 * angle), -0.45 * np.cos(angle))
        if kind == 2:
            return kg.OptimalPath(maximize=objective)
        return kg.FigureEight(0.55, downwind)


def general_controller(seed):
    draw = Draw(seed)
    model, random, maybe, r = draw.model, draw.random, draw.maybe, draw.r
    theta, phi, gamma, s = draw.theta, draw.phi, draw.gamma, model.steering()
    wind, downwind, is_condition = draw.wind()
    aside, reel, glide = phi - downwind, 0.0, draw.parameter(4.2, identify=maybe())
    if maybe(0.4):
        reel = draw.rates[r] = draw.input("reel", -3.0, 3.0, 2.0)
    elif maybe(0.2):
        draw.rates[r] = (draw.length - r) / 20
    if maybe(0.4):
        glide *= 1 - 0.4 * draw.input("depower", 0.0, 1.0, 0.5)
    flap = draw.input("flap", -0.2, 0.3, 1.0) if maybe(0.25) else 0.0
    speed = draw.airspeed(glide / (1 + 0.1 * s**2) * (wind * cos(theta) * cos(aside) - reel))
    across = (speed * sin(gamma) - wind * sin(aside)) / (r * cos(theta))
    draw.rates |= {theta: (speed * cos(gamma) - wind * sin(theta) * cos(aside)) / r, phi: across}

    limit, way, force = 10 ** random.uniform(-1, 1), random.choice([-1, 1]), 8 * speed**2
    gain = {"gain": way * 2.5 / limit}
    if maybe(0.7):
        turn = way * draw.parameter(0.1, identify=maybe()) * speed * (s + flap)
        draw.rates[gamma], gain = turn + 0.1 * sin(gamma) + across * sin(theta), {}
    model.dynamics(draw.rates)
    if maybe(0.6):
        model.measurement("force", force, noise=50.0)
    if maybe(0.3):
        model.measurement("airspeed", speed * (1 + flap), 0.3, bounds=(0.0, 80.0), max_jump=8.0)
    if maybe(0.3):
        model.measurement("compass", gamma + phi, noise=0.05, wraps=True)

    constraints = [kg.at_most(force, draw.parameter(9000.0))]
    if model.rates.get("r"):
        constraints.append(kg.within(r, 0.8 * draw.length, 1.2 * draw.length))
    return kg.Controller(
        f"general{seed}",
        model,
        sample_time=random.choice([0.02, 0.025, 0.04]),
        steering=kg.Steering(
            delay=draw.delay,
            limit=limit,
            rate_limit=3 * limit if maybe(0.7) else None,
            lag=random.uniform(0, 0.2) * maybe(),
            trim=limit * random.uniform(-0.05, 0.05),
            **gain,
        ),
        path=draw.path(downwind if is_condition else 0.0, force - 3000 * reel**2),
        guidance=kg.Guidance(
            int(random.integers(4, 16)),
            {theta: 1, phi: random.uniform(0.3, 3), gamma: 10 ** random.uniform(-2.5, -1)},
            [kg.at_least(theta, 0.25), *(constraint for constraint in constraints if maybe())],
            plans="steering",
            step=random.uniform(0.1, 0.25),
            interval=random.uniform(0.04, 0.1),
        ),
    )
