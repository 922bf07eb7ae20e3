"""A soft kite with mass, whose steering, reel speed and depower are planned together."""

import kitegen as kg
from kitegen import cos, sin, sqrt, tanh

AIR_DENSITY, GRAVITY = 1.225, 9.81

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
r = model.line_length(nominal=200.0)
s = model.steering()
max_reel_speed = model.parameter("max_reel_speed", 6.0, bounds=(0.0, 20.0), unit="m/s")
reel = model.input("reel_speed", (-max_reel_speed, max_reel_speed), rate=2.0, unit="m/s")
depower = model.input("depower", (0.0, 1.0), rate=0.3, delay=0.6)
v = model.state("speed", initial=20.0, noise=0.3, unit="m/s")
wind = model.state("wind", initial=8.0, noise=0.2, bounds=(1.0, 40.0), unit="m/s")
area, mass = model.parameter("area", 20.0, unit="m^2"), model.parameter("mass", 25.0, unit="kg")
turn_gain = model.parameter("turn_gain", 0.09, bounds=(0.01, 1.0), identify=True, unit="rad/m")
sag = model.parameter("sag", 0.3, bounds=(0.0, 2.0))
max_force = model.parameter("max_force", 6000.0, bounds=(100.0, 1e5), unit="N")

u = wind * cos(theta) * cos(phi) - reel
airspeed = sqrt(v**2 + u**2)
q = AIR_DENSITY * area * airspeed / 2
lift = 1.2 * tanh((0.8 + 2.0 * (u / airspeed - 0.2) - 1.0 * depower) / 1.2)
drag = 0.1 + 0.1 * lift**2 + 0.04 * s**2
climb = v * cos(gamma) - wind * sin(theta) * cos(phi)
across = v * sin(gamma) - wind * sin(phi)
phi_rate = across / (r * cos(theta))
force = q * (lift * v + drag * u) - mass * GRAVITY * sin(theta) + mass * (climb**2 + across**2) / r
model.dynamics(
    {
        theta: climb / r,
        phi: phi_rate,
        gamma: turn_gain * airspeed * s
        + sag * GRAVITY * cos(theta) * sin(gamma) / airspeed
        + phi_rate * sin(theta),
        v: q * (lift * u - drag * v) / mass - GRAVITY * cos(theta) * cos(gamma) + u * v / r,
        r: reel,
        wind: 0,
    }
)
model.measurement("tether_force", force, noise=50.0, unit="N")

path = kg.FigureEight(elevation=0.55)
controller = kg.Controller(
    "three_inputs",
    model,
    sample_time=0.02,
    steering=kg.Steering(delay=0.3, limit=0.6, rate_limit=0.6),
    path=path,
    guidance=kg.Guidance(
        plans="steering",
        horizon=30,
        interval=0.1,
        weights={theta: 1.0, phi: 1.0, gamma: 0.01, r: 1e-5},
        constraints=[
            kg.at_least(r * sin(theta), 50.0, name="height"),
            kg.at_most(force, max_force, name="force"),
            kg.within(r, 150.0, 260.0, name="line"),
        ],
    ),
)
