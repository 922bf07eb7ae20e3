"""The towing kite's own equations, with a wind that is estimated from the angles and the force."""

import kitegen as kg
from kitegen import cos, sin, sqrt

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
r = model.line_length(nominal=400.0)
u = 10 * model.steering()
wind = model.state("wind", initial=10.0, noise=0.2, bounds=(1.0, 40.0), unit="m/s")
wind_azimuth = model.parameter("wind_azimuth", 0.0, identify=True, wraps=True, unit="rad")
aside = phi - wind_azimuth

glide = model.parameter("glide", 6.0, bounds=(2.0, 10.0)) - 0.028 * u**2
along = wind * cos(theta) * cos(aside)
phi_rate = (glide * along * sin(gamma) - wind * sin(aside)) / (r * cos(theta))
force = 150 * along**3 / wind * (glide + 1) * sqrt(glide**2 + 1)
model.dynamics(
    {
        theta: (glide * along * cos(gamma) - wind * sin(theta) * cos(aside)) / r,
        phi: phi_rate,
        gamma: -glide * along * u / r + phi_rate * sin(theta),
        wind: 0,
    }
)
model.measurement("tether_force", force, noise=2e3, unit="N")

path = kg.FigureEight(elevation=0.5, azimuth=wind_azimuth)
controller = kg.Controller(
    "towing",
    model,
    sample_time=0.02,
    steering=kg.Steering(delay=0.0, limit=10.0, rate_limit=20.0),
    path=path,
    guidance=kg.Guidance(
        plans="steering",
        horizon=30,
        weights={theta: 1.0, phi: 1.0, gamma: 0.03},
        constraints=[kg.at_least(r * sin(theta), 100.0, name="height")],
    ),
)
