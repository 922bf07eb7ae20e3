"""A plain kite with the most inputs that a spec may have, whose effects overlap."""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
r = model.line_length(nominal=150.0)
reel = model.input("reel_speed", (-4.0, 4.0), rate=2.0, unit="m/s")
brake = model.input("brake", (0.0, 1.0), rate=0.5, delay=0.6)
flap = model.input("flap", (-1.0, 1.0), rate=1.0)
thrust = model.input("thrust", (-1.0, 1.0))
pitch = model.state("pitch", initial=0.0)

speed = 25.0 * cos(theta) * cos(phi) * (1 - 0.3 * brake + 0.1 * pitch) - 1.5 * reel + 2 * thrust
model.dynamics(
    {
        theta: speed * cos(gamma) / r,
        phi: speed * sin(gamma) / (r * cos(theta)),
        r: reel,
        pitch: (flap - pitch) / 0.5,
    }
)

controller = kg.Controller(
    "five_inputs",
    model,
    sample_time=0.02,
    steering=kg.Steering(gain=4.0, delay=0.2, limit=0.6, rate_limit=1.0),
    path=kg.FigureEight(elevation=0.55),
    guidance=kg.Guidance(
        plans="steering",
        horizon=16,
        weights={theta: 1.0, phi: 1.0, gamma: 0.01, r: 1e-5},
        constraints=[
            kg.at_least(theta, 0.3),
            kg.at_most(speed, 23.0, penalty=1e5),
            kg.within(r, 130.0, 170.0, penalty=1e3),
        ],
    ),
)
