"""A spec that gives every call and argument of the language of 0.1.0."""

import kitegen as kg
from kitegen import acos, asin, atan, atan2, cos, exp, log, pi, sin, sqrt, tan, tanh

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
r = model.line_length(nominal=80.0)
alpha_L = model.parameter("alpha_L", 0.22, bounds=(0.02, 1.0), identify=True, unit="rad/s")
alpha_G = model.parameter(name="alpha_G", value=0.03, bounds=(0.0, 0.2))
speed = model.state("speed", initial=0.2, unit="rad/s")
steady = 80 / r * alpha_L * cos(theta) * cos(phi) - alpha_G * cos(gamma)
model.dynamics(
    {
        theta: speed * cos(gamma),
        phi: speed * sin(gamma) / cos(theta),
        speed: (steady - speed) / 0.3,
    }
)
wiggle = asin(phi / pi) + acos(phi / 4) + atan(phi) + atan2(phi, theta) + tan(phi / 2)
swell = exp(speed) + log(1 + theta) + sqrt(1 + theta) + tanh(phi)

controller = kg.Controller(
    name="lagging",
    model=model,
    sample_time=0.02,
    adapt=False,
    steering=kg.Steering(
        gain=-1.2,
        delay=0.6,
        gain_uncertainty=0.15,
        delay_uncertainty=0.25,
        tracking_error=0.8,
        gain_bounds=(0.2, 5.0),
        delay_bounds=(0.1, 1.5),
        limit=3.0,
        rate_limit=6.0,
        feed_forward=True,
        cancel_sag=True,
    ),
    path=kg.FigureEight(elevation=0.6, azimuth=0.05, loops="up", rate_fraction=0.75, margin=0.02),
    guidance=kg.Guidance(
        horizon=12,
        weights={theta: 1, phi: 2, gamma: 5e-3, wiggle: 1e-3},
        costs=[kg.cost(swell, weight=1e-3, target=3.0)],
        constraints=[
            kg.within(phi, lower=-0.8, upper=0.8, penalty=2e5),
            kg.at_least(r * sin(theta), lower=20.0, penalty=1e2),
            kg.at_most(speed, upper=0.4),
        ],
        terminal_factor=4,
        heading_limit=2.6,
        rate_limit=2.0,
        max_iterations=50,
    ),
    estimator=kg.Estimator(
        angle_noise=0.002,
        heading_noise=0.03,
        turn_noise=0.06,
        drift_noise=0.2,
        speed_noise=0.15,
        correct_speed=True,
    ),
    faults=kg.Faults(max_jump=0.15, believe_after=0.3, max_dropout=1.5),
    budget=kg.Budget(flash=256 * 1024, state=64 * 1024, stack=8192),
)
